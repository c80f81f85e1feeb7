import { AssertionError } from "node:assert";
import { inspect, isDeepStrictEqual, stripVTControlCharacters } from "node:util";
import { type AggregateDefinition, checkReason, type StateOf } from "@contrail-es/aggregate";
import type { Metadata } from "@contrail-es/event";
import {
  checkObject,
  copy,
  type ErrorCode,
  invalidInput,
  isContrailError,
  messageOf,
  type OutputOf,
} from "@contrail-es/runtime";

/** An event that a command should store, with `data` as its schema returns it. `metadata` is compared if given. */
export type ExpectedEvent<Definition extends AggregateDefinition> = {
  [Type in keyof Definition["events"] & string]: {
    readonly type: Type;
    readonly metadata?: Metadata;
  } & (undefined extends OutputOf<Definition["events"][Type]>
    ? { readonly data?: OutputOf<Definition["events"][Type]> }
    : { readonly data: OutputOf<Definition["events"][Type]> });
}[keyof Definition["events"] & string];

/** A command on a history. Await each assertion: it rejects with an `AssertionError` if it does not hold. */
export interface Scenario<Definition extends AggregateDefinition> {
  /**
   * The command stores exactly these events, in this order.
   *
   * @example
   * ```ts
   * import { given } from "contrail-es/testing";
   * declare const Account: import("contrail-es").AggregateDefinition;
   * await given(Account).when("open").thenEvents([{ type: "Opened" }]);
   * ```
   */
  thenEvents(events: readonly ExpectedEvent<Definition>[]): Promise<void>;
  /**
   * The command succeeds and leaves exactly this state.
   *
   * @example
   * ```ts
   * import { given } from "contrail-es/testing";
   * declare const Account: import("contrail-es").AggregateDefinition;
   * await given(Account).when("open").thenState({ balance: 0 });
   * ```
   */
  thenState(state: StateOf<Definition>): Promise<void>;
  /**
   * The command is refused by `reject`, with this reason and exactly these details, where those are given.
   *
   * @example
   * ```ts
   * import { given } from "contrail-es/testing";
   * declare const Account: import("contrail-es").AggregateDefinition;
   * await given(Account).when("withdraw", { amount: 5 }).thenRejected("insufficient-funds");
   * ```
   */
  thenRejected<Reason extends keyof NonNullable<Definition["rejections"]> & string>(
    reason?: Reason,
    details?: OutputOf<NonNullable<Definition["rejections"]>[Reason]>,
  ): Promise<void>;
  /**
   * The command fails with a `ContrailError` of this code.
   *
   * @example
   * ```ts
   * import { given } from "contrail-es/testing";
   * declare const Account: import("contrail-es").AggregateDefinition;
   * await given(Account).when("deposit", { amount: "five" }).thenError("INVALID_INPUT");
   * ```
   */
  thenError(code: ErrorCode): Promise<void>;
}

interface PlainEvent {
  readonly type: string;
  readonly data?: unknown;
  readonly metadata?: Metadata | undefined;
}

/** How a command ended. */
export type Result = { readonly events: readonly PlainEvent[]; readonly state: unknown } | { readonly error: unknown };

/** The assertions on a command, which share one `run` of it. */
export function scenario<Definition extends AggregateDefinition>(
  definition: AggregateDefinition,
  command: string,
  run: () => Promise<Result>,
): Scenario<Definition> {
  const name = `${definition.name}.${command}`;
  let running: Promise<Result> | undefined;
  const runOnce = (): Promise<Result> => {
    running ??= run();
    return running;
  };

  function unexpectedResultError(wanted: string, expected: unknown, result: Result): AssertionError {
    const [what, actual] = describeResult(result);
    const error = failure(`Expected ${name} to ${wanted}, but it ${what}`, actual, expected);
    return "error" in result ? Object.assign(error, { cause: result.error }) : error;
  }

  return {
    async thenEvents(events: readonly PlainEvent[]) {
      if (!Array.isArray(events)) throw invalidInput("The expected events", "an array", events);
      const expected = events.map((event: PlainEvent, index) => {
        checkObject(`Expected event ${index + 1}`, event);
        // Other fields stay, so that a stray one shows in the diff.
        const { metadata, ...rest } = event;
        return { ...rest, ...comparableEvent(event, metadata !== undefined) };
      });
      const result = await runOnce();
      if ("error" in result) throw unexpectedResultError(`store ${listTypes(expected)}`, expected, result);
      const actual = result.events.map((event, index) =>
        comparableEvent(event, expected[index]?.metadata !== undefined),
      );
      assertSame(`${name} stored other events than expected.`, actual, expected);
    },

    async thenState(state) {
      const result = await runOnce();
      if ("error" in result) throw unexpectedResultError("succeed", state, result);
      assertSame(`${name} left another state than expected.`, result.state, state);
    },

    async thenRejected(reason, details) {
      if (reason !== undefined) checkReason(definition, reason);
      const result = await runOnce();
      const rejected = "error" in result && isContrailError(result.error, "REJECTED") ? result.error : undefined;
      if (rejected && (reason === undefined || rejected.reason === reason)) {
        if (details !== undefined) assertSame(`${name} gave other details than expected.`, rejected.details, details);
        return;
      }
      const wanted = reason === undefined ? "be rejected" : `be rejected with ${JSON.stringify(reason)}`;
      throw unexpectedResultError(
        wanted,
        reason === undefined ? { code: "REJECTED" } : { code: "REJECTED", reason },
        result,
      );
    },

    async thenError(code) {
      if (typeof code !== "string") throw invalidInput("The expected code", "the code of a ContrailError", code);
      const result = await runOnce();
      if ("error" in result && isContrailError(result.error, code)) return;
      throw unexpectedResultError(`fail with ${code}`, { code }, result);
    },
  };
}

function comparableEvent({ type, data, metadata }: PlainEvent, withMetadata: boolean): PlainEvent {
  return withMetadata ? { type, data, metadata } : { type, data };
}

function listTypes(events: readonly PlainEvent[]): string {
  return events.map(({ type }) => type).join(", ") || "no events";
}

/** What happened, as the end of a sentence and as a value for a runner's own diff. */
function describeResult(result: Result): [string, unknown] {
  if (!("error" in result)) {
    const events = result.events.map((event) => comparableEvent(event, false));
    const detail = events.length > 0 ? `:\n${inspect(events, { depth: null })}` : ".";
    return [`succeeded and stored ${listTypes(events)}${detail}`, events];
  }
  const { error } = result;
  if (!isContrailError(error)) return [`threw: ${messageOf(error)}`, error];
  const { code, reason } = error;
  if (code === "REJECTED") return [`was rejected with ${JSON.stringify(reason)}.`, { code, reason }];
  return [`failed with ${code}: ${error.message}`, { code }];
}

function assertSame(headline: string, actual: unknown, expected: unknown): void {
  // Copies, since a value from another realm, such as a test runner's sandbox, has other prototypes.
  if (isDeepStrictEqual(copy(actual), copy(expected))) return;
  // Node writes a diff only when it is given no message. Its first line is a headline, which ours replaces.
  const { message } = new AssertionError({ actual, expected, operator: "deepStrictEqual" });
  throw failure(
    stripVTControlCharacters(message).replace(/^.*/, () => headline),
    actual,
    expected,
  );
}

function failure(message: string, actual: unknown, expected: unknown): AssertionError {
  // With the operator in hand, newer versions of Node would add a second diff to the message.
  return Object.assign(new AssertionError({ message, actual, expected }), { operator: "deepStrictEqual" });
}
