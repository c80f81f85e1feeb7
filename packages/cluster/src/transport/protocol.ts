import type { Cause, Metadata } from "@contrail-es/event";
import { isTransientCode, type WireError } from "@contrail-es/runtime";

/** What is asked of the owner of an id. */
export interface RoutedRequest {
  readonly action: "execute" | "ask" | "tell";
  readonly type: string;
  readonly id: string;
  /** The command or message. */
  readonly name: string;
  readonly input?: unknown;
  /** The handler that the caller runs in, if any. */
  readonly cause?: Cause | undefined;
  /** The caller's span. */
  readonly traceparent?: string | undefined;
  readonly options?: {
    readonly commandId?: string | undefined;
    readonly expectedVersion?: number | "any" | undefined;
    readonly metadata?: Metadata | undefined;
    readonly correlationId?: string | undefined;
    readonly causationId?: string | undefined;
  };
}

/** One attempt at a request. */
export interface RequestAttempt {
  /** The same for every attempt at one request, and unique to its caller. */
  readonly call: number;
  /** The caller's call to the same id that must come first, or 0. */
  readonly follows: number;
  readonly timeoutMs: number;
  /** No attempt at this request can have been stored at or before this sequence. */
  readonly after: number;
}

/** What came of an attempt. `declined`: the node did nothing, and another node should get the request. */
export type Answer =
  { readonly result: unknown } | { readonly error: WireError; readonly final?: boolean } | { readonly declined: true };

/** An answer as it travels. */
export interface ReceivedAnswer {
  readonly call: number;
  /** How many attempts it accounts for: the one that did the work, and those that came meanwhile. */
  readonly attempts: number;
  readonly answer: string;
}

/** Whether a command failed because of its node and not because of the command, and so is worth another attempt. */
export function isNodeFailure({ name, code, inner }: WireError): boolean {
  return !inner && name === "ContrailError" && isTransientCode(code);
}

/** A frame is a few numbers, and then a serialized request or answer. JSON has no raw line break or tab to get in the way. */
export function requestFrame({ call, follows, timeoutMs, after }: RequestAttempt, request: string): string {
  return `O\t${call}\t${follows}\t${timeoutMs}\t${after}\t${request}`;
}

/** The frame that answers some attempts at a call. */
export function answerFrame(call: number, answer: string, attempts = 1): string {
  return `A\t${call}\t${attempts}\t${answer}`;
}

/** A frame that has no effect, sent to learn whether anybody is at an address. */
export const PROBE_FRAME = "P";

/** Takes a frame apart. A kind that this code does not know gives `undefined`. */
export function parseFrame(frame: string): { attempt: RequestAttempt; request: string } | ReceivedAnswer | undefined {
  const fields = frame.split("\t");
  const body = fields.at(-1) as string;
  const at = (index: number): number => Number(fields[index]);
  if (fields[0] === "O")
    return { attempt: { call: at(1), follows: at(2), timeoutMs: at(3), after: at(4) }, request: body };
  return fields[0] === "A" ? { call: at(1), attempts: at(2), answer: body } : undefined;
}
