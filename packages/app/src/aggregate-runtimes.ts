import { isDeepStrictEqual } from "node:util";
import { checkObject, copy, formatValue, kindOf, type Logger } from "@contrail-es/runtime";

// This many replacements suggest that `app.aggregate` is given new options per request, and not once at start-up.
const MANY_REPLACEMENTS = 20;

interface Entry<Options, Runtime> {
  readonly runtime: Runtime;
  /** All options but `deps`. */
  readonly options: Options;
  readonly replacements: number;
  deps: unknown;
}

/** The runtimes of an app's aggregates: one per definition, with one queue and cache, until other options replace it. */
export class AggregateRuntimes<Definition extends { readonly name: string }, Options extends object, Runtime> {
  readonly #current = new WeakMap<Definition, Entry<Options, Runtime>>();

  constructor(
    private readonly create: (definition: Definition, options: Options, deps: () => unknown) => Runtime,
    private readonly logger: Logger,
  ) {}

  /** Deps outlive a call that omits them, and the other options outlive a call that gives only deps. */
  of(definition: Definition, given?: Options & { readonly deps?: unknown }): Runtime {
    const current = this.#current.get(definition);
    if (current && given === undefined) return current.runtime;
    checkObject("The options of aggregate", given ?? {});
    const { deps = current?.deps, ...others } = given ?? {};
    const hasOnlyDeps = given?.deps !== undefined && Object.keys(others).length === 0;
    const options = current && hasOnlyDeps ? current.options : (others as Options);
    if (current && isDeepStrictEqual(options, current.options) && areSameDeps(deps, current.deps ?? deps)) {
      current.deps = deps;
      return current.runtime;
    }
    // A runtime that was replaced keeps its deps. If it had none, it takes those that the app is given later.
    const runtime = this.create(
      definition,
      hasOnlyDeps ? options : (given ?? options),
      () => entry.deps ?? this.#current.get(definition)?.deps,
    );
    const replacements = current ? current.replacements + 1 : 0;
    const entry: Entry<Options, Runtime> = { runtime, options: copy(options), replacements, deps };
    this.#current.set(definition, entry);
    if (replacements === MANY_REPLACEMENTS) {
      const what = `app.aggregate has been given other options for ${formatValue(definition.name)} ${replacements} times.`;
      const cost = "Each time makes a new cache and queue, whose commands conflict with those of the last.";
      this.logger.warn(`${what} ${cost} Give the options once.`);
    }
    return runtime;
  }
}

/** Deps are services, so they are compared by identity: themselves, or the members of a plain object. */
function areSameDeps(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (!isPlainObject(a) || !isPlainObject(b)) return false;
  const names = Reflect.ownKeys(a);
  return names.length === Reflect.ownKeys(b).length && names.every((name) => name in b && a[name] === b[name]);
}

function isPlainObject(value: unknown): value is Record<PropertyKey, unknown> {
  return typeof value === "object" && value !== null && kindOf(value) === "object";
}
