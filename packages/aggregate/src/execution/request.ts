import type { CommandRecord, Position, RecordedEvent, ResolvedOrigin } from "@contrail-es/event";
import type { AsyncContext, PendingCall } from "@contrail-es/runtime";
import type { CallScope, SealableEvent } from "@contrail-es/store";

/** What a command did. */
export interface Outcome<State = unknown, Event = RecordedEvent> {
  /** The state right after the command. It is a copy, and yours to keep. */
  readonly state: State;
  /** The aggregate's version right after the command. */
  readonly version: number;
  /** The position of the aggregate's last event at that version. Pass it as `after` to read your own write. */
  readonly position: Position;
  /** The events that the command caused. */
  readonly events: readonly Event[];
}

/** Gives valid events for a state, which it must not change. */
export type Decide = (state: unknown, version: number) => readonly SealableEvent[] | Promise<readonly SealableEvent[]>;

/** A turn on an aggregate in which nothing else is done to it here, until the promise resolves. */
export type Hold = () => Promise<void>;

/** A command, a save or a load, as it waits for its turn on an aggregate. */
export interface Request {
  readonly call: PendingCall<Outcome>;
  /** A load has none. */
  readonly decide: Decide | undefined;
  /** The caller's, in which its `decide`, schemas, codec and `evolve` run. A load has none. */
  readonly context: AsyncContext | undefined;
  /** The latest run of its `decide`, if that was followed. */
  scope: CallScope | undefined;
  readonly origin: ResolvedOrigin;
  readonly commandId: string | undefined;
  /** No earlier attempt at it was stored at or before this sequence. If known, a repeat is found past any window. */
  firstAfter: number | undefined;
  /** Its first attempt, found in the log. */
  recalled: CommandRecord | undefined;
  readonly expectedVersion: number | undefined;
  /** How often it has lost to another writer, and at which version it last did. */
  losses: number;
  lostAt: number;
  /** Its group was too large for the store, so it goes in a commit of its own. */
  alone: boolean;
  /** It is being answered outside the queue: a repeat from the log, or a load that went ahead. */
  answering: boolean;
}
