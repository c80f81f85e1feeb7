import type { DecidedEvent, Metadata, RecordedEvent } from "@contrail-es/event";
import type { InputOf, OutputOf, Schemas, WithLiterals } from "@contrail-es/runtime";
import type { DepsDeclaration } from "./deps.js";
import type { AllowedRejection } from "./rejections.js";
import type { RetiredEvent } from "./retired/types.js";

/** An event as `decide` returns it. `data` may be left out where its schema takes `undefined`. */
export type Decision<Events extends Schemas> = {
  [Type in keyof Events & string]: { readonly type: Type; readonly metadata?: Metadata } & (undefined extends InputOf<
    Events[Type]
  >
    ? { readonly data?: InputOf<Events[Type]> }
    : { readonly data: InputOf<Events[Type]> });
}[keyof Events & string];

/** What `decide` may know besides the state and the input. */
export interface DecideContext {
  readonly aggregateId: string;
  /** The version of the state: 0 if the aggregate does not exist yet. */
  readonly version: number;
  /** The caller's metadata. */
  readonly metadata: Metadata;
}

/** All that `decide` is given besides the state and the input. Spreading it copies only the fields of `DecideContext`. */
export interface CommandContext<Deps = unknown> extends DecideContext {
  /** The time of this run, by the app's clock. In a transaction it is the transaction's `now`. */
  readonly now: Date;
  /** Gives the next UUID of a sequence, which is the same whenever a command with this `commandId` is decided. */
  readonly newId: () => string;
  /** What `app.aggregate` was given as `deps`. */
  readonly deps: Deps;
}

/** What a case of `decide` returns: its events, or a `reject`. */
export type DecideResult<Events extends Schemas, Rejections extends Schemas = Schemas> =
  readonly Decision<Events>[] | AllowedRejection<Rejections>;

/** What `defineAggregate` takes. */
export interface AggregateSpec<
  Name extends string,
  State,
  Events extends Schemas,
  Commands extends Schemas,
  Rejections extends Schemas = Schemas,
  Deps = unknown,
  NextState = State,
> {
  /** The aggregate type, under which its events are stored. It must never change. */
  readonly name: Name;
  /** A schema for each event's `data`. What the schema returns is what is stored. */
  readonly events: Events;
  /** A schema for each command's input. */
  readonly commands?: Commands;
  /** The reasons for which `decide` may reject, each with the schema of its details. Without it, any reason will do. */
  readonly rejections?: Rejections;
  /** The type of what `decide` gets as `deps`: `declareDeps<Type>()`. */
  readonly deps?: DepsDeclaration<Deps>;
  /** The state before the first event. */
  readonly initial: () => State;
  /** For each event, the state after it. It must depend on nothing but its arguments. */
  readonly evolve: NoInfer<{
    readonly [Type in keyof Events & string]: (
      state: State,
      event: DecidedEvent<Type, OutputOf<Events[Type]>, Name>,
    ) => NextState;
  }>;
  /** For each command, its events or a `reject`. It runs again after a conflict, so it must have no side effects. */
  readonly decide?: NoInfer<{
    readonly [Command in keyof Commands]: (
      state: State,
      input: OutputOf<Commands[Command]>,
      context: CommandContext<Deps>,
    ) => DecideResult<Events, Rejections> | Promise<DecideResult<Events, Rejections>>;
  }>;
  /**
   * For an event whose shape has changed, the steps that bring old data up to date: from schema version 1 to 2, from
   * 2 to 3, and so on. New events are stored at the version after the last step, so only ever add to the end.
   */
  readonly upcast?: NoInfer<{
    readonly [Type in keyof Events]?: readonly [
      ...((data: never) => unknown)[],
      (data: never) => WithLiterals<OutputOf<Events[Type]>>,
    ];
  }>;
  /**
   * For an event type that is stored but no longer written, a function from its data to none, one or several of
   * today's events. It must depend on nothing but its arguments.
   */
  readonly retired?: Readonly<Record<string, RetiredEvent<NoInfer<Events>>>>;
  /** What a stored event that is in neither `events` nor `retired` does: `"error"`, the default, or `"ignore"`. */
  readonly unknownEvents?: "error" | "ignore";
  /** Raise it to retire all snapshots, as you must when a function that `evolve` calls has changed. Defaults to 1. */
  readonly snapshotVersion?: number;
}

/** An aggregate, as `defineAggregate` returns it. Without type arguments it stands for any aggregate. */
export interface AggregateDefinition<
  Name extends string = string,
  State = unknown,
  Events extends Schemas = Schemas,
  Commands extends Schemas = Schemas,
  Rejections extends Schemas = Schemas,
  Deps = unknown,
> {
  readonly name: Name;
  readonly events: Events;
  readonly commands: Commands;
  readonly rejections?: Rejections;
  readonly deps?: DepsDeclaration<Deps>;
  readonly initial: () => State;
}

/** The state of an aggregate. */
export type StateOf<Definition extends AggregateDefinition> = ReturnType<Definition["initial"]>;

/** The deps that an aggregate declares. */
export type DepsOf<Definition extends AggregateDefinition> = NonNullable<Definition["deps"]>["~deps"][number];

/** Any recorded event of an aggregate, or of a union of them. Checking its `type` narrows its `data`. */
export type EventOf<Definition extends AggregateDefinition> = Definition extends AggregateDefinition
  ? {
      [Type in keyof Definition["events"] & string]: RecordedEvent<
        Type,
        OutputOf<Definition["events"][Type]>,
        Definition["name"]
      >;
    }[keyof Definition["events"] & string]
  : never;

/** The name of any command of an aggregate. */
export type CommandOf<Definition extends AggregateDefinition> = keyof Definition["commands"] & string;
