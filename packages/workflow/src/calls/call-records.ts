import type { Metadata } from "@contrail-es/event";
import type { ActivityFailure } from "../definition/activity-definition.js";

/** An input, an output or an error as a step holds it: as it is, encrypted with the named key, or not at all. */
export type StoredValue =
  { readonly value?: unknown } | { readonly key: string; readonly sealed: string } | { readonly forgotten: true };

/** A call, in the step that made it. No later step repeats its input. */
export interface IssuedCall {
  readonly id: string;
  readonly activity: string;
  readonly input: StoredValue;
}

/** A call whose outcome has not reached its instance. Every step lists these. */
export interface OpenCall {
  readonly id: string;
  readonly activity: string;
  /** The version of the step that made it. */
  readonly issuedAt: number;
  /** How many attempts have been spent. */
  readonly attempts: number;
  /** An attempt was started and is not known to have ended. It times out then. In ISO 8601, as `retryAt` is. */
  readonly deadline?: string;
  readonly retryAt?: string;
  /** An attempt ran that `attempts` does not count, because its process was told to stop. */
  readonly interrupted?: true;
  /** It gets no further attempt. */
  readonly cancelled?: true;
  /** The version of the step that holds its outcome, which the handler has failed on so far. */
  readonly outcomeAt?: number;
}

/** How a call ended. */
export type Outcome = { readonly output: unknown } | { readonly failure: ActivityFailure };

/** An outcome as a step holds it. Only what may be personal is in `content`: the output, or the rest of the failure. */
export interface StoredOutcome {
  readonly failure?: Pick<ActivityFailure, "kind" | "mayHaveTakenEffect" | "attempts">;
  readonly content: StoredValue;
}

/** Names the call that a step answers. Its outcome is in that step, or else in the one with the version `outcomeAt`. */
export type CallLink = Pick<OpenCall, "id" | "activity" | "issuedAt" | "outcomeAt"> & { readonly failed?: true };

/** What a step that runs no handler records about a call. */
export interface CallNote {
  readonly type: "AttemptStarted" | "AttemptFailed" | "AttemptInterrupted" | "OutcomeStored";
  readonly call: string;
  /** The message of a failed attempt. */
  readonly error?: StoredValue;
}

/** A call's input as it reads now. */
export interface CallInput {
  readonly value: unknown;
  readonly isForgotten: boolean;
  /** Its form in the log, which says how the outcome must be stored. */
  readonly stored: StoredValue;
  /** What commands inherit from the step that made the call. */
  readonly metadata: Metadata | undefined;
}
