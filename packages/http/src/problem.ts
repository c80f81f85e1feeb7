import { STATUS_CODES } from "node:http";
import { type ErrorCode, isContrailError } from "@contrail-es/event";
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

  toResponse(): Response {
    const { status, code, message: detail } = this;
    const body = { type: "about:blank", title: STATUS_CODES[status], status, detail, code, ...toJson(this.facts) };
    return jsonResponse(body, { ...this.headers, "content-type": "application/problem+json" }, status);
  }
}

/** The problem for what does not exist, or is not exposed. The two must look alike. */
export function notFound(detail: string): Problem {
  return new Problem(404, "NOT_FOUND", detail);
}

/** Runs checks of what the client sent, whose failures are the client's to read. */
export function checked<T>(check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw isContrailError(error) ? new Problem(400, error.code, error.message) : error;
  }
}

// Messages name servers, subjects and users' exceptions, so a client gets these in their place.
const TRANSIENT: Partial<Record<ErrorCode, readonly [status: number, detail: string]>> = {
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

/** What a client is told of an error. Whatever was not made a problem where it arose is the server's fault. */
export function problemFrom(error: unknown): Problem {
  if (error instanceof Problem) return error;
  const code = isContrailError(error) ? error.code : "INTERNAL";
  const transient = code === "INTERNAL" ? undefined : TRANSIENT[code];
  if (transient) return new Problem(transient[0], code, transient[1], {}, { "retry-after": "1" });
  return new Problem(500, code, "The request failed on the server, whose log has the cause.");
}

/** For a read whose only unchecked arguments are the client's, such as a position that the log has not reached. */
export function blameClient(error: unknown): never {
  throw isContrailError(error, "INVALID_INPUT") ? new Problem(400, error.code, error.message) : error;
}
