import { isDeepStrictEqual } from "node:util";
import { copy, formatValue, type Logger } from "@contrail-es/runtime";

// This many replacements suggest that `app.aggregate` is given new options per request, and not once at start-up.
const MANY_REPLACEMENTS = 20;

interface Entry<Options, Runtime> {
  readonly runtime: Runtime;
  readonly options: Options | undefined;
  readonly replacements: number;
}

/** The runtimes of an app's aggregates: one per definition, with one queue and cache, until other options replace it. */
export class AggregateRuntimes<Definition extends { readonly name: string }, Options, Runtime> {
  readonly #current = new WeakMap<Definition, Entry<Options, Runtime>>();

  constructor(
    private readonly create: (definition: Definition, options: Options | undefined) => Runtime,
    private readonly logger: Logger,
  ) {}

  of(definition: Definition, options?: Options): Runtime {
    const current = this.#current.get(definition);
    if (current && (options === undefined || isDeepStrictEqual(options, current.options ?? {}))) return current.runtime;
    const runtime = this.create(definition, options);
    const replacements = current ? current.replacements + 1 : 0;
    this.#current.set(definition, { runtime, options: copy(options), replacements });
    if (replacements === MANY_REPLACEMENTS) {
      const what = `app.aggregate has been given other options for ${formatValue(definition.name)} ${replacements} times.`;
      const cost = "Each time makes a new cache and queue, whose commands conflict with those of the last.";
      this.logger.warn(`${what} ${cost} Give the options once.`);
    }
    return runtime;
  }
}
