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
import type { ActorRuntime, SendMethod } from "./actors.js";
import type { ActorDefinition } from "./definition/actor-definition.js";
import { compiledActorOf } from "./definition/define-actor.js";
import { ActorPool } from "./lifecycle/actor-pool.js";
import { ActorShutdown, stopTimeoutError } from "./lifecycle/shutdown.js";
import { actorName } from "./messages/ask-chain.js";
import { checkActorCall } from "./messages/check-call.js";
import { Envelope } from "./messages/envelope.js";
import type { ActorSettings } from "./options.js";

/** What actors need of their app. Runtimes that share `calls` close together. */
export interface ActorDependencies {
  readonly logger: Logger;
  readonly timeoutMs: number;
  readonly calls: InFlightTracker;
  readonly watchdog: Watchdog;
}

/** Makes the pool of one type's actors, which will shut down with the app's other pools. */
export function createPool(
  name: string,
  settings: ActorSettings,
  { logger, watchdog, calls }: ActorDependencies,
): ActorPool {
  const pool = new ActorPool(name, settings, logger, watchdog);
  ActorShutdown.of(calls).include(pool);
  return pool;
}

/** Sends to a pool's actors, with the schemas, handlers and hooks of one definition. */
export function createRuntime(
  definition: ActorDefinition,
  pool: ActorPool,
  { timeoutMs, calls }: ActorDependencies,
): ActorRuntime {
  const compiled = compiledActorOf(definition);
  const shutdown = ActorShutdown.of(calls);

  const sender =
    <Reply>(method: SendMethod) =>
    async (id: string, messageName: string, input?: unknown, callOptions: WaitOptions = {}): Promise<Reply> => {
      // While the app closes, only actors that are finishing their work may send. Only their code has an ask chain,
      // which may be empty.
      if (shutdown.over || (pool.closing && !currentCause()?.asking)) throw closedError();
      const message = checkActorCall(definition, method, id, messageName, callOptions);
      const wait = waitFrom(callOptions, timeoutMs);
      calls.check();
      pool.checkRoom(id);
      const valid = validate(
        message.schema,
        copy(input),
        () => `The input of ${formatValue(messageName)} to ${formatValue(compiled.name)}`,
      );
      const envelope = new Envelope(method, compiled, message, () => actorName(compiled.name, id), calls, wait);
      const actor = pool.actor(id);
      if (isPromise(valid)) {
        valid.then(
          (validated) => {
            if (envelope.call.settled) return;
            envelope.input = validated;
            envelope.acknowledge();
            actor.wake();
          },
          (error: unknown) => envelope.call.reject(error),
        );
      } else {
        envelope.input = valid;
      }
      actor.post(envelope);
      return envelope.call.promise as Promise<Reply>;
    };

  return {
    actors: { ask: sender<never>("ask"), tell: sender<void>("tell") },
    get queued() {
      return pool.queued;
    },
    get live() {
      return pool.live.size;
    },
    pool: pool,
    liveIds: () => [...pool.live.keys()],
    isLive: (id) => pool.live.has(id),
    delayStart: (id, ready) => pool.delayStart(id, ready),
    passivate: (which, wait) => withTimeout(pool.passivate(which), wait, stopTimeoutError),
    evict: (which, wait) => withTimeout(pool.evict(which), wait, stopTimeoutError),
    close: (wait) => shutdown.close(wait),
  };
}
