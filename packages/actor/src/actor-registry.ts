import { formatValue } from "@contrail-es/runtime";
import type { ActorRuntime } from "./actors.js";
import { type ActorDependencies, createPool, createRuntime } from "./create-runtime.js";
import type { ActorDefinition } from "./definition/actor-definition.js";
import { type CompiledActor, compiledActorOf } from "./definition/define-actor.js";
import type { ActorPool } from "./lifecycle/actor-pool.js";
import { type ActorOptions, settingsFrom } from "./options.js";

interface ActorType {
  /** The first definition of the type. */
  readonly compiled: CompiledActor;
  readonly pool: ActorPool;
  readonly runtime: ActorRuntime;
  wasRedefined: boolean;
}

/** An app's actors by the name of their type, so that an id has one instance however its handle was got. */
export class ActorRegistry {
  readonly #types: ActorType[] = [];
  readonly #byDefinition = new WeakMap<CompiledActor, { readonly type: ActorType; readonly runtime: ActorRuntime }>();

  constructor(private readonly dependencies: ActorDependencies) {}

  /** One runtime for each type, with the type's name. */
  all(): [ActorRuntime, string][] {
    return this.#types.map(({ runtime, compiled }) => [runtime, compiled.name]);
  }

  /** The runtime that sends to a type's actors with this definition's handlers. Options replace the type's settings. */
  of(definition: ActorDefinition, options?: ActorOptions): ActorRuntime {
    const compiled = compiledActorOf(definition);
    const settings = options === undefined ? undefined : settingsFrom(options ?? {});
    let known = this.#byDefinition.get(compiled);
    if (!known) {
      const type = this.#typeOf(definition, compiled);
      known = { type, runtime: createRuntime(definition, type.pool, this.dependencies) };
      this.#byDefinition.set(compiled, known);
    }
    if (settings) known.type.pool.configure(settings);
    return known.runtime;
  }

  #typeOf(definition: ActorDefinition, compiled: CompiledActor): ActorType {
    const { logger } = this.dependencies;
    const twice = `The actor ${formatValue(compiled.name)} has more than one definition in this app.`;
    const withSameName = this.#types.filter((type) => type.compiled.name === compiled.name);
    const same = withSameName.find((type) => haveCommonMessage(type.compiled, compiled));
    if (same) {
      const sharing = "They share one instance for each id, and one that is live keeps its state until it stops.";
      if (!same.wasRedefined) logger.warn(`${twice} ${sharing}`, { actor: compiled.name });
      same.wasRedefined = true;
      return same;
    }
    // These are unrelated actors, whose handlers would not understand each other's state.
    if (withSameName.length > 0) {
      const apart = "They have no message in common, so an id has an instance of each. Give each its own name.";
      logger.warn(`${twice} ${apart}`, { actor: compiled.name });
    }
    const pool = createPool(compiled.name, settingsFrom({}), this.dependencies);
    const runtime = createRuntime(definition, pool, this.dependencies);
    const type = { compiled, pool, runtime, wasRedefined: false };
    this.#types.push(type);
    return type;
  }
}

function haveCommonMessage(first: CompiledActor, second: CompiledActor): boolean {
  const names = [...second.messages.keys()];
  return names.length + first.messages.size === 0 || names.some((name) => first.messages.has(name));
}
