/** The runtimes of an app's aggregates or actors: one per definition, until new options replace it. */
export class Runtimes<Definition extends object, Options, Runtime> {
  readonly #current = new WeakMap<Definition, Runtime>();

  constructor(private readonly create: (definition: Definition, options: Options | undefined) => Runtime) {}

  of(definition: Definition, options?: Options): Runtime {
    const runtime = (options === undefined && this.#current.get(definition)) || this.create(definition, options);
    this.#current.set(definition, runtime);
    return runtime;
  }
}
