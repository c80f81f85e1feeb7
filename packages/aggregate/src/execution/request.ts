import type { ResolvedOrigin } from "@contrail-es/event";
import { type AsyncContext, Deadline, type PendingCall } from "@contrail-es/runtime";
import type { SealableEvent } from "@contrail-es/store";
import type { Outcome } from "../outcome.js";

/** Gives valid events for a state, which it must not change. */
export type Decide = (state: unknown, version: number) => readonly SealableEvent[] | Promise<readonly SealableEvent[]>;

/**
 * A command, a save or a load in an aggregate's queue. A request never changes: one that needs another turn goes back
 * into the queue as a copy, with the same `call`.
 */
export interface Request {
  /** The caller, who waits for the outcome. */
  readonly call: PendingCall<Outcome>;
  /** A load has no `decide`. */
  readonly decide: Decide | undefined;
  /** The caller's async context, in which `decide`, the schemas, the codec and `evolve` run. A load has none. */
  readonly context: AsyncContext | undefined;
  readonly origin: ResolvedOrigin;
  readonly commandId: string | undefined;
  /**
   * If the command was stored before, that was after this sequence. Contrail's own retries know such a sequence, so
   * their repeats are found in the log even when the window of recent command ids has moved past them.
   */
  readonly searchAfter: number | undefined;
  readonly expectedVersion: number | undefined;
  /** How often another writer has committed first. */
  readonly conflicts: number;
  /** The version that the command was decided on before its latest conflict. */
  readonly conflictVersion: number;
  /** Its group's commit was too large for the log, so the request now goes into a commit of its own. */
  readonly needsOwnCommit: boolean;
}

/** The deadline of work that requests share: the latest of theirs. One caller's signal must not stop it for the others. */
export function sharedDeadline(requests: readonly Request[]): Deadline {
  let latest = (requests[0] as Request).call.deadline;
  if (requests.length === 1) return latest;
  for (const { call } of requests) if (call.deadline.at > latest.at) latest = call.deadline;
  return new Deadline({ timeoutMs: latest.timeoutMs });
}
