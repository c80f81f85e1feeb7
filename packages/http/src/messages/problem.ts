import { STATUS_CODES } from "node:http";
import {
  type ContrailError,
  type ErrorCode,
  isContrailError,
  isFromUserCode,
  isTransientCode,
} from "@contrail-es/runtime";
import { toJson } from "./json.js";
import { jsonResponse } from "./response.js";

/** A failure that is fit to show to a client, as RFC 9457 describes. */
export class Problem extends Error {
  constructor(
    readonly status: number,
    readonly code: ErrorCode | "NOT_FOUND" | "INTERNAL",
    detail: string,
    private readonly facts: object = {},
    private readonly headers: Readonly<Record<string, string>> = {},
  ) {
    super(detail);
  }

  toBody(): Record<string, unknown> {
    const { status, code, message: detail } = this;
    return { type: "about:blank", title: STATUS_CODES[status], status, detail, code, ...toJson(this.facts) };
  }

  toResponse(): Response {
    return jsonResponse(this.toBody(), { ...this.headers, "content-type": "application/problem+json" }, this.status);
  }
}

/** The problem for what does not exist, or is not exposed. The two must look alike. */
export function notFound(detail: string): Problem {
  return new Problem(404, "NOT_FOUND", detail);
}

/** Runs checks of what the client sent, and turns a failure into a 400 with its message. */
export function checkClientInput<T>(check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw isContrailError(error) ? new Problem(400, error.code, error.message) : error;
  }
}

const SERVER_FAULT = "The request failed on the server, whose log has the cause.";

// Messages name servers, subjects and users' exceptions, so a client gets these in their place.
const TRANSIENT_RESPONSES: Partial<Record<ErrorCode, readonly [status: number, detail: string]>> = {
  UNAVAILABLE: [503, "The service is unavailable, and nothing was stored. Try again."],
  CLOSED: [503, "The service is shutting down, and nothing was stored. Try again."],
  ABORTED: [503, "The request was aborted, and nothing was stored."],
  LIMIT_EXCEEDED: [503, "The service is at one of its limits, and nothing was stored. Try again later."],
  TIMEOUT: [504, "The request took too long, and nothing was stored. Try again."],
  OUTCOME_UNKNOWN: [
    504,
    "The command may have been stored. Repeat it with the same Idempotency-Key, or read to find out.",
  ],
};

/** A 500, which says neither what failed nor whether anything was stored. */
export function internalProblem(headers: Readonly<Record<string, string>> = {}): Problem {
  return new Problem(500, "INTERNAL", SERVER_FAULT, {}, headers);
}

/** What a client is told of an error. Whatever was not made a problem where it arose is the server's fault. */
export function problemFrom(error: unknown): Problem {
  if (error instanceof Problem) return error;
  if (!isOwnError(error)) return internalProblem();
  const { code } = error;
  const transient = TRANSIENT_RESPONSES[code];
  if (!transient) return new Problem(500, code, SERVER_FAULT);
  // A closed app never opens again, so the client's next try needs a new connection.
  const connection: Record<string, string> = code === "CLOSED" ? { connection: "close" } : {};
  return new Problem(transient[0], code, transient[1], {}, { "retry-after": "1", ...connection });
}

/** Tells whether an error's code is about the call that threw it, and not about one that users' code made inside. */
export function isOwnError(error: unknown, code?: ErrorCode): error is ContrailError {
  return isContrailError(error, code) && !isFromUserCode(error);
}

/** Tells whether a code says that the app could not be reached. That is every transient code, and a read's `TIMEOUT`. */
export function isUnreachableCode(code: ErrorCode): boolean {
  return isTransientCode(code) || code === "TIMEOUT";
}

/** Tells whether a call failed because the app could not be reached. */
export function isUnreachable(error: unknown): boolean {
  return isOwnError(error) && isUnreachableCode(error.code);
}

/** Turns `INVALID_INPUT` into a 400. It is for a read whose only unchecked arguments come from the client. */
export function rethrowAsBadRequest(error: unknown): never {
  throw isOwnError(error, "INVALID_INPUT") ? new Problem(400, error.code, error.message) : error;
}
