import { currentCause } from "@contrail-es/event";
import {
  closedError,
  copy,
  formatValue,
  type InFlightTracker,
  isPromise,
  type Logger,
  validate,
  type WaitOptions,
  type Watchdog,
  waitFrom,
  withTimeout,
} from "@contrail-es/runtime";
import type { Action, ActorRuntime } from "./actors.js";
import type { ActorDefinition } from "./definition/actor-definition.js";
import { rulesOf } from "./definition/define-actor.js";
import { Population } from "./lifecycle/actor-pool.js";
import { Closing, tooSlow } from "./lifecycle/shutdown.js";
import { actorName } from "./messages/ask-chain.js";
import { checkActorCall } from "./messages/check-call.js";
import { Letter } from "./messages/envelope.js";
import type { Settings } from "./options.js";

/** What actors need of their app. Runtimes that share `calls` close together. */
export interface Surroundings {
  readonly logger: Logger;
  readonly timeoutMs: number;
  readonly calls: InFlightTracker;
  readonly watchdog: Watchdog;
}

/** The home of one type's actors in this process. */
export function createPopulation(
  name: string,
  settings: Settings,
  { logger, watchdog, calls }: Surroundings,
): Population {
  const population = new Population(name, settings, logger, watchdog);
  Closing.of(calls).include(population);
  return population;
}

/** Sends to a population's actors, with the schemas, handlers and hooks of one definition. */
export function runtimeOf(
  definition: ActorDefinition,
  population: Population,
  { timeoutMs, calls }: Surroundings,
): ActorRuntime {
  const rules = rulesOf(definition);
  const closing = Closing.of(calls);

  const sender =
    <Reply>(action: Action) =>
    async (id: string, message: string, input?: unknown, callOptions: WaitOptions = {}): Promise<Reply> => {
      // Only an actor's code that is still running has a chain, even an empty one.
      if (closing.over || (population.closing && !currentCause()?.asking)) throw closedError();
      const rule = checkActorCall(definition, action, id, message, callOptions);
      const wait = waitFrom(callOptions, timeoutMs);
      calls.check();
      population.checkRoom(id);
      const valid = validate(
        rule.schema,
        copy(input),
        () => `The input of ${formatValue(message)} to ${formatValue(rules.name)}`,
      );
      const letter = new Letter(action, rules, rule, () => actorName(rules.name, id), calls, wait);
      const actor = population.actor(id);
      if (isPromise(valid)) {
        valid.then(
          (late) => {
            if (letter.call.settled) return;
            letter.input = late;
            letter.acknowledge();
            actor.wake();
          },
          (error: unknown) => letter.call.reject(error),
        );
      } else {
        letter.input = valid;
      }
      actor.post(letter);
      return letter.call.promise as Promise<Reply>;
    };

  return {
    actors: { ask: sender<never>("ask"), tell: sender<void>("tell") },
    get queued() {
      return population.queued;
    },
    get live() {
      return population.live.size;
    },
    population,
    liveIds: () => [...population.live.keys()],
    isLive: (id) => population.live.has(id),
    delayStart: (id, ready) => population.delayStart(id, ready),
    passivate: (which, wait) => withTimeout(population.passivate(which), wait, tooSlow),
    evict: (which, wait) => withTimeout(population.evict(which), wait, tooSlow),
    close: (wait) => closing.close(wait),
  };
}
