import { formatValue } from "@contrail-es/runtime";
import type { ActorRuntime } from "./actors.js";
import { createPopulation, runtimeOf, type Surroundings } from "./create-runtime.js";
import type { ActorDefinition } from "./definition/actor-definition.js";
import { type Rules, rulesOf } from "./definition/define-actor.js";
import type { Population } from "./lifecycle/actor-pool.js";
import { type ActorOptions, settingsFrom } from "./options.js";

interface ActorType {
  /** The first definition of the type. */
  readonly rules: Rules;
  readonly population: Population;
  readonly runtime: ActorRuntime;
  wasRedefined: boolean;
}

/** An app's actors by the name of their type, so that an id has one instance however its handle was got. */
export class ActorRegistry {
  readonly #types: ActorType[] = [];
  readonly #byDefinition = new WeakMap<Rules, { readonly type: ActorType; readonly runtime: ActorRuntime }>();

  constructor(private readonly surroundings: Surroundings) {}

  /** One runtime for each type, with the type's name. */
  all(): [ActorRuntime, string][] {
    return this.#types.map(({ runtime, rules }) => [runtime, rules.name]);
  }

  /** The runtime that sends to a type's actors with this definition's handlers. Options replace the type's settings. */
  of(definition: ActorDefinition, options?: ActorOptions): ActorRuntime {
    const rules = rulesOf(definition);
    const settings = options === undefined ? undefined : settingsFrom(options ?? {});
    let known = this.#byDefinition.get(rules);
    if (!known) {
      const type = this.#typeOf(definition, rules);
      known = { type, runtime: runtimeOf(definition, type.population, this.surroundings) };
      this.#byDefinition.set(rules, known);
    }
    if (settings) known.type.population.configure(settings);
    return known.runtime;
  }

  #typeOf(definition: ActorDefinition, rules: Rules): ActorType {
    const { logger } = this.surroundings;
    const twice = `The actor ${formatValue(rules.name)} has more than one definition in this app.`;
    const namesakes = this.#types.filter((type) => type.rules.name === rules.name);
    const same = namesakes.find((type) => haveCommonMessage(type.rules, rules));
    if (same) {
      const sharing = "They share one instance for each id, and one that is live keeps its state until it stops.";
      if (!same.wasRedefined) logger.warn(`${twice} ${sharing}`, { actor: rules.name });
      same.wasRedefined = true;
      return same;
    }
    // These are unrelated actors, whose handlers would not understand each other's state.
    if (namesakes.length > 0) {
      const apart = "They have no message in common, so an id has an instance of each. Give each its own name.";
      logger.warn(`${twice} ${apart}`, { actor: rules.name });
    }
    const population = createPopulation(rules.name, settingsFrom({}), this.surroundings);
    const runtime = runtimeOf(definition, population, this.surroundings);
    const type = { rules, population, runtime, wasRedefined: false };
    this.#types.push(type);
    return type;
  }
}

function haveCommonMessage(first: Rules, second: Rules): boolean {
  const names = [...second.messages.keys()];
  return names.length + first.messages.size === 0 || names.some((name) => first.messages.has(name));
}
