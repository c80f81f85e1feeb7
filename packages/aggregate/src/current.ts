import type { Head, Taint } from "@contrail-es/event";
import type { CommandIds } from "./command-ids.js";

/** An aggregate as of its last known commit. Users' code gets only copies of `state`, so it never changes. */
export interface Current {
  readonly head: Head;
  readonly state: unknown;
  /** The id of the last event. */
  readonly eventId: string;
  readonly commands: CommandIds;
  /** The version and time of the last snapshot; with none, 0 and the time of the first event. */
  snapshot: { readonly version: number; readonly at: number };
  /** The persons whose data the state may hold. */
  readonly taint: Taint | undefined;
  /** A write has shown that the log is further on. */
  stale: boolean;
}
