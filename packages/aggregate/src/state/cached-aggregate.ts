import type { Head, KeyDependencies } from "@contrail-es/store";
import type { CommandIds } from "../idempotency/command-ids.js";
import type { CommitPlace } from "../large-logs/load-cost.js";

/** An aggregate as of its last known commit. Users' code gets only copies of `state`, so it never changes. */
export interface CachedAggregate {
  readonly head: Head;
  readonly state: unknown;
  /** The id of the last event. */
  readonly eventId: string;
  readonly commands: CommandIds;
  /** The version, time and last commit of the last snapshot; with none, 0 and the time of the first event. */
  snapshot: { readonly version: number; readonly at: number; readonly commit?: CommitPlace };
  /** The keys of the persons whose data the state may hold. The state must be dropped if one is destroyed. */
  readonly keyDependencies: KeyDependencies | undefined;
  /** The types of the events in the state, unless it comes from a snapshot that does not say. */
  readonly eventTypes: ReadonlySet<string> | undefined;
  /** The state comes from a snapshot that was taken on trust, so it is suspect once any snapshot has failed a check. */
  readonly isUnchecked: boolean;
  /** The log may be further on, so the next user must ask the leader. Only `StateCache` sets it. */
  isStale: boolean;
}

/** A set of event types with `type` added. States share their sets, so a set is never changed in place. */
export function withEventType(types: CachedAggregate["eventTypes"], type: string): CachedAggregate["eventTypes"] {
  return !types || types.has(type) ? types : new Set(types).add(type);
}
