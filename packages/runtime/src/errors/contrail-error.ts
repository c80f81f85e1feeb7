/** What went wrong, in a form that programs can rely on. docs/reference/errors.md says what to do about each. */
export type ErrorCode =
  | "VERSION_CONFLICT"
  | "REJECTED"
  | "INVALID_INPUT"
  | "LIMIT_EXCEEDED"
  | "UNAVAILABLE"
  | "OUTCOME_UNKNOWN"
  | "CORRUPT_HISTORY"
  | "LOG_REPLACED"
  | "TIMEOUT"
  | "CLOSED"
  | "ABORTED"
  | "UNKNOWN_EVENT"
  | "UNSUPPORTED_FORMAT"
  | "UNAUTHORIZED"
  | "MISCONFIGURED";

/** One thing that a schema found wrong with a value. */
export interface ValidationIssue {
  /** The keys and indexes that lead to the fault. Empty for the value as a whole. */
  readonly path: readonly (string | number)[];
  readonly message: string;
}

/** The facts that some errors carry beside their message. */
export interface ErrorFacts {
  readonly cause?: unknown;
  readonly reason?: string;
  readonly details?: unknown;
  readonly rejectedBy?: string;
  readonly expectedVersion?: number;
  readonly actualVersion?: number;
  readonly issues?: readonly ValidationIssue[];
  readonly position?: string;
  readonly full?: boolean;
}

// Registered symbols are the same in every copy of this package that a process has loaded.
const BRAND = Symbol.for("contrail-es.error");
const FROM_USER_CODE = Symbol.for("contrail-es.fromUserCode");

/**
 * Every error that Contrail raises. Branch on `code`; the message is for people and may be reworded.
 *
 * @example
 * ```ts
 * import { ContrailError } from "contrail-es";
 *
 * // A storage adapter reports an outage like this, so that Contrail knows that it may try again.
 * throw new ContrailError("UNAVAILABLE", "The database did not answer.");
 * ```
 */
export class ContrailError extends Error {
  override readonly name = "ContrailError";
  readonly code: ErrorCode;
  /** For `REJECTED`: the reason given to `reject`. */
  declare readonly reason?: string;
  /** For `REJECTED`: the details given to `reject`. */
  declare readonly details?: unknown;
  /** For `REJECTED`: the name of the definition whose `rejections` it was checked against, if it was. */
  declare readonly rejectedBy?: string;
  /** For `VERSION_CONFLICT`: the version that the write assumed. */
  declare readonly expectedVersion?: number;
  /** For `VERSION_CONFLICT`: the version that the aggregate had. */
  declare readonly actualVersion?: number;
  /** For `INVALID_INPUT` from a schema: what it found. */
  declare readonly issues?: readonly ValidationIssue[];
  /** For an error about a place in the log: that place. Reading `after` it passes over the fault. */
  declare readonly position?: string;
  /** For `LIMIT_EXCEEDED`: true if a queue or the store is full, so that the same call may pass later. */
  declare readonly full?: boolean;

  constructor(code: ErrorCode, message: string, { cause, ...facts }: ErrorFacts = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    Object.assign(this, facts);
  }

  // A process may hold several copies of this package, each with a class of its own. `instanceof` takes them as one.
  static {
    Object.defineProperty(ContrailError.prototype, BRAND, { value: true });
    Object.defineProperty(ContrailError, Symbol.hasInstance, {
      value(this: unknown, value: unknown): boolean {
        return this === ContrailError
          ? isContrailError(value)
          : Function.prototype[Symbol.hasInstance].call(this, value);
      },
    });
  }
}

/** Tells whether a value is an `Error`, also one from another realm, such as the `vm` context of a test runner. */
export function isError(value: unknown): value is Error {
  return value instanceof Error || Object.prototype.toString.call(value) === "[object Error]";
}

/**
 * Tells whether `error` is a `ContrailError`, and has this `code` if one is given.
 *
 * @example
 * ```ts
 * import { type App, isContrailError } from "contrail-es";
 * declare const app: App;
 *
 * try {
 *   await app.store.append("account", "a-1", [{ type: "Opened" }], { expectedVersion: 0 });
 * } catch (error) {
 *   if (!isContrailError(error, "VERSION_CONFLICT")) throw error;
 *   console.log(`The account exists already, at version ${error.actualVersion}.`);
 * }
 * ```
 */
export function isContrailError(error: unknown, code?: ErrorCode): error is ContrailError {
  if (!isError(error) || !("code" in error) || typeof error.code !== "string") return false;
  // The first release has no brand, so its errors are known by their name.
  return (BRAND in error || error.name === "ContrailError") && (code === undefined || error.code === code);
}

/**
 * Flags an error as thrown by users' code, and returns the error. The `code` of such an error describes some call that
 * the users' code made, so it says nothing about whether the outer call ran or stored anything.
 */
export function fromUserCode<T>(error: T): T {
  if (isContrailError(error)) Reflect.defineProperty(error, FROM_USER_CODE, { value: true });
  return error;
}

/** Tells whether `fromUserCode` has flagged this error. */
export function isFromUserCode(error: unknown): boolean {
  return isContrailError(error) && FROM_USER_CODE in error;
}
