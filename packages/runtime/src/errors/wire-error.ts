import { flatten } from "../values/flatten.js";
import {
  ContrailError,
  type ErrorCode,
  type ErrorFacts,
  fromUserCode,
  isContrailError,
  isError,
  isFromUserCode,
} from "./contrail-error.js";
import { messageOf } from "./describe.js";

/** An error as plain data, to send to another process. Stacks stay where they arose, and so do most causes. */
export interface WireError {
  readonly name: string;
  readonly message: string;
  readonly code?: string | undefined;
  readonly facts?: ErrorFacts | undefined;
  /** Present if the error came out of users' code. */
  readonly inner?: true;
  /** Of an `OUTCOME_UNKNOWN`: the `ContrailError` behind it. */
  readonly cause?: WireError;
}

/** Whatever was thrown, in a form that can be serialized. */
export function toWire(error: unknown): WireError {
  const wire = withoutCause(error);
  const hasCause = isContrailError(error, "OUTCOME_UNKNOWN") && isContrailError(error.cause);
  return hasCause ? { ...wire, cause: withoutCause(error.cause) } : wire;
}

function withoutCause(error: unknown): WireError {
  const message = messageOf(error).slice(0, 10_000);
  if (!isContrailError(error)) {
    const { name, code } = isError(error) ? (error as Error & { code?: unknown }) : { name: "Error", code: undefined };
    return { name, message, code: typeof code === "string" ? code : undefined };
  }
  const { name, code, ...facts } = error as ContrailError & ErrorFacts;
  const origin = isFromUserCode(error) ? ({ inner: true } as const) : {};
  try {
    flatten(facts, () => "The error", true);
    return { name, message, code, facts, ...origin };
  } catch {
    // The code and the reason matter more than details that cannot travel.
    const { details: _, ...rest } = facts;
    return { name, message, code, facts: rest, ...origin };
  }
}

/** The reverse of `toWire`. An error of users' own comes back as a plain `Error` with its name and code. */
export function fromWire({ name, message, code, facts, inner, cause }: WireError): Error {
  if (name === "ContrailError" && code !== undefined) {
    const error = new ContrailError(code as ErrorCode, message, cause ? { ...facts, cause: fromWire(cause) } : facts);
    return inner ? fromUserCode(error) : error;
  }
  return Object.assign(new Error(message), code === undefined ? { name } : { name, code });
}
