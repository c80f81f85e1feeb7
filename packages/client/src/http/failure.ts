import { ContrailError, type ErrorCode, type ErrorFacts, messageOf } from "@contrail-es/runtime/portable";
import type { ClientError } from "../errors.js";
import { decodeFields, type JsonObject } from "./json.js";

/** A failed attempt, and what it means for the next. */
export interface Failure {
  readonly error: ClientError;
  /** An `outage` passes with time. A `refusal` may pass with new headers. A `fault` would only happen again. */
  readonly kind: "outage" | "refusal" | "fault";
  /** An operation may have been stored, though no answer says so. */
  readonly mayHaveRun?: boolean;
  /** The least pause that the server asked for. */
  readonly retryAfterMs?: number;
}

/** The code for an answer that has none, such as a proxy's. */
export function codeOfStatus(status: number): ErrorCode {
  if (status === 401 || status === 403) return "UNAUTHORIZED";
  return status >= 500 || status === 429 ? "UNAVAILABLE" : "MISCONFIGURED";
}

/** The failure for an answer with this status. `body` is the handler's problem, or whatever a proxy sent. */
export function failureFrom(what: string, status: number, body: JsonObject, retryAfter?: string | null): Failure {
  const isProblem = body.status === status && typeof body.code === "string";
  const {
    code = codeOfOther(status),
    detail,
    reason,
    details,
    issues,
    undeclared,
  } = isProblem ? decodeFields(body) : ({} as JsonObject);
  const facts = Object.entries({ status, reason, details, issues, undeclared }).filter(
    ([, fact]) => fact !== undefined,
  );
  const message = isProblem && detail ? `${detail}` : `${what} failed with status ${status}.`;
  // The handler's own 500 is a bug, but some proxies answer 500 when the server is down.
  const isOutage = status === 408 || status === 429 || status > (isProblem ? 500 : 499);
  return {
    error: new ContrailError(code as ErrorCode, message, Object.fromEntries(facts) as ErrorFacts),
    kind: isOutage ? "outage" : status === 401 || status === 403 ? "refusal" : "fault",
    mayHaveRun: isProblem ? code === "OUTCOME_UNKNOWN" : status >= 500,
    retryAfterMs: Math.min(Number(retryAfter) || 0, 60) * 1_000,
  };
}

function codeOfOther(status: number): ErrorCode {
  if (status === 408) return "TIMEOUT";
  return [413, 414, 431].includes(status) ? "LIMIT_EXCEEDED" : codeOfStatus(status);
}

/** The failure for a success that is not the handler's, such as the page that a web server gives for every path. */
export function unexpectedAnswer(what: string): Failure {
  const message = `${what} did not get the answer of a handler. Check the URL.`;
  return { error: new ContrailError("MISCONFIGURED", message), kind: "fault" };
}

/** The failure for a connection that could not be made, or that broke. */
export function connectionFailure(message: string, cause: unknown): Failure {
  // Node's `fetch` says only "fetch failed", and has the reason as its cause.
  const error = new ContrailError("UNAVAILABLE", `${message}: ${messageOf((cause as Error)?.cause ?? cause)}`, {
    cause,
  });
  return { error, kind: "outage", mayHaveRun: true };
}

/** Tells whether the server lacks the position that was sent, as it does once its log has been restored. */
export function isPastEnd({ error }: Failure): boolean {
  return error.status === 400 && error.reason === "position-past-end";
}
