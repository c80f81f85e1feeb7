import { type ErrorCode, isContrailError, type ValidationIssue } from "@contrail-es/runtime/portable";

/** What a client throws. Branch on `code`; the message is for people and may be reworded. */
export interface ClientError extends Error {
  /** `NOT_FOUND` is an operation or a query that the handler does not list, and `INTERNAL` a fault on the server. */
  readonly code: ErrorCode | "NOT_FOUND" | "INTERNAL";
  /** The HTTP status, if there was an answer. */
  readonly status?: number;
  /** For `REJECTED`: the reason given to `reject`. */
  readonly reason?: string;
  /** For `REJECTED`: the details given to `reject`. */
  readonly details?: unknown;
  /** For `INVALID_INPUT` from a schema: what it found. */
  readonly issues?: readonly ValidationIssue[];
  /** For an error of `run`: the key that it sent. Pass it to `run` to repeat the call safely. */
  readonly idempotencyKey?: string;
}

/**
 * Tells whether `error` is one of Contrail's, as all of a client's are, and has this `code` if one is given.
 *
 * @example
 * ```ts
 * import { isClientError } from "contrail-es/client";
 * declare const error: unknown;
 *
 * if (isClientError(error, "UNAUTHORIZED")) console.log("Please sign in again.");
 * ```
 */
export function isClientError(error: unknown, code?: ClientError["code"]): error is ClientError {
  return isContrailError(error, code as ErrorCode | undefined);
}
