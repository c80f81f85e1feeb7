import type { OutputOf, Schemas } from "@contrail-es/runtime";

/** One actor, from its start to its stop, as its handlers and hooks see it. */
export interface ActorContext<State> {
  readonly id: string;
  /** Change it or replace it. It is kept in memory only, and a handler's throw does not undo a change. */
  state: State;
  /** Aborts once the actor has stopped or failed to start, or when `close` has run out of time. */
  readonly signal: AbortSignal;
  /**
   * Runs `work` outside the mailbox, so that messages go on. The actor stays until it ends. A failure is logged.
   *
   * @example
   * ```ts
   * declare const context: import("contrail-es").ActorContext<{ url: string }>;
   * context.background(() => fetch(context.state.url, { signal: context.signal }));
   * ```
   */
  background(work: () => unknown): void;
}

/** The `on` of an actor: a handler for each message. */
export type ActorHandlers<State, Messages extends Schemas> = {
  // `NoInfer` around the whole would settle `State` before `initial(id)` has been typed.
  readonly [Message in keyof Messages]: (
    context: ActorContext<NoInfer<State>>,
    input: OutputOf<Messages[Message]>,
  ) => unknown;
};

/** What `defineActor` takes. */
export interface ActorSpec<Name extends string, State, Messages extends Schemas, On> {
  /** The actor type, by which a cluster finds its hosts. */
  readonly name: Name;
  /** A schema for each message's input. */
  readonly messages: Messages;
  /** The state at each start. Put it above `on` and the hooks, whose types follow from it. */
  readonly initial: (id: string) => State;
  /** For each message, its handler. What that returns is the reply. */
  readonly on: On &
    ActorHandlers<State, Messages> &
    NoInfer<Readonly<Record<Exclude<keyof On, keyof Messages>, never>>>;
  /** Runs before the first message. If it throws, that message fails and the next one tries again. */
  readonly onStart?: (context: ActorContext<NoInfer<State>>) => unknown;
  /** Runs once the actor has no work left and is to be passivated. A failure is logged. */
  readonly onStop?: (context: ActorContext<NoInfer<State>>) => unknown;
}

/** An actor, as `defineActor` returns it. Without type arguments it stands for any actor. */
export interface ActorDefinition<
  Name extends string = string,
  Messages extends Schemas = Schemas,
  On = Readonly<Record<string, unknown>>,
> {
  readonly name: Name;
  readonly messages: Messages;
  readonly on: On;
}

/** The name of any message of an actor. */
export type MessageOf<Definition extends ActorDefinition> = keyof Definition["messages"] & string;

/** What an actor replies to a message. */
export type ReplyOf<Definition extends ActorDefinition, Message extends string> = Definition["on"][Message] extends (
  ...parameters: never[]
) => infer Reply
  ? Awaited<Reply>
  : unknown;
