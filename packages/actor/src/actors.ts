import type { InputArguments, Wait, WaitOptions } from "@contrail-es/runtime";
import type { ActorDefinition, ReplyOf } from "./definition/actor-definition.js";

/** All the actors of one type, by id. Each handles one message at a time, in the order of the calls. */
export interface Actors<Definition extends ActorDefinition> {
  /**
   * Sends a message, and resolves with its handler's reply or rejects with what that threw.
   *
   * @example
   * ```ts
   * import { type App, defineActor } from "contrail-es";
   * import { z } from "zod";
   * declare const app: App;
   *
   * const Counter = defineActor({
   *   name: "counter",
   *   messages: { add: z.number() },
   *   initial: () => ({ total: 0 }),
   *   on: { add: ({ state }, amount) => (state.total += amount) },
   * });
   * const total = await app.actor(Counter).ask("visits", "add", 1);
   * ```
   */
  ask<Message extends keyof Definition["messages"] & string>(
    id: string,
    message: Message,
    ...rest: InputArguments<Definition["messages"][Message], [options?: WaitOptions]>
  ): Promise<ReplyOf<Definition, Message>>;
  /**
   * Sends a message, and resolves once it is in the mailbox. If its handler fails, that is logged.
   *
   * @example
   * ```ts
   * import { type App, defineActor } from "contrail-es";
   * import { z } from "zod";
   * declare const app: App;
   *
   * const Counter = defineActor({
   *   name: "counter",
   *   messages: { add: z.number() },
   *   initial: () => ({ total: 0 }),
   *   on: { add: ({ state }, amount) => (state.total += amount) },
   * });
   * await app.actor(Counter).tell("visits", "add", 1);
   * ```
   */
  tell<Message extends keyof Definition["messages"] & string>(
    id: string,
    message: Message,
    ...rest: InputArguments<Definition["messages"][Message], [options?: WaitOptions]>
  ): Promise<void>;
}

/** The two ways to send a message. */
export type SendMethod = "ask" | "tell";

/** The actors of one type, as the app and the cluster hold them. */
export interface ActorRuntime {
  readonly actors: Actors<ActorDefinition>;
  /** The messages that have not begun, in all mailboxes and waiting for room in them. */
  readonly queued: number;
  /** The actors in memory. */
  readonly live: number;
  /** The same object in all runtimes that send to the same actors. */
  readonly pool: object;
  liveIds(): string[];
  isLive(id: string): boolean;
  /** Keeps an actor from starting until `ready` resolves. Its mailbox takes messages meanwhile. */
  delayStart(id: string, ready: Promise<void>): void;
  /** Stops these actors as soon as each has no work. If the wait ends first it rejects, and they still stop later. */
  passivate(which: (id: string) => boolean, wait: Wait): Promise<void>;
  /** Repeats `passivate` until `which` picks no live actor, since a message that comes during `onStop` starts an actor again. */
  evict(which: (id: string) => boolean, wait: Wait): Promise<void>;
  /** Turns away all callers but actors, and passivates all. If the wait ends first it aborts their signals and rejects. */
  close(wait: Wait): Promise<void>;
}
