import {
  ContrailError,
  checkName,
  checkObject,
  checkSchema,
  formatValue,
  fromUserCode,
  type InputOf,
  invalidInput,
  isContrailError,
  isPromise,
  MAX_SCHEMA_NAME_BYTES,
  type OutputOf,
  type Schema,
  type Schemas,
  type Valid,
  validate,
} from "@contrail-es/runtime";
import type { Rejection } from "./reject.js";

/** A definition that may declare its rejections: an aggregate or an operation. */
export interface Rejecting<Rejections extends Schemas = Schemas> {
  readonly name: string;
  /** The schema of each reason's details. */
  readonly rejections?: Rejections | undefined;
  /** For an operation: the aggregates whose rejections count as its own. */
  readonly rejectionsFrom?: readonly Rejecting[] | undefined;
}

/** What code with these `rejections` may return. Where none are declared, that is any rejection. */
export type AllowedRejection<Rejections extends Schemas> = string extends keyof Rejections
  ? Rejection
  : // The reasons come first by themselves, so that the compiler's error for a wrong one lists them.
    Rejection & { readonly "~given"?: { readonly reason: keyof Rejections & string } } & {
      readonly "~given"?: {
        [Reason in keyof Rejections]: { readonly reason: Reason; readonly details: InputOf<Rejections[Reason]> };
      }[keyof Rejections];
    };

/** Any rejection by a definition, as its caller gets it. Checking its `reason` narrows its `details`. */
export type RejectionOf<Definition extends Rejecting> =
  Definition extends Rejecting<infer Rejections>
    ? {
        [Reason in keyof Rejections & string]: Rejection & {
          readonly reason: Reason;
          readonly details: OutputOf<Rejections[Reason]>;
        };
      }[keyof Rejections & string]
    : never;

/** Refuses a `rejections` field that is not a schema for each reason. `of` names the definition, as in `of "course"`. */
export function checkRejectionSchemas(rejections: unknown, of: string): void {
  if (rejections === undefined) return;
  checkObject(`rejections ${of}`, rejections);
  for (const [reason, schema] of Object.entries(rejections)) {
    checkName(`A name in rejections ${of}`, reason, MAX_SCHEMA_NAME_BYTES);
    checkSchema(`rejections.${reason} ${of}`, schema);
  }
}

/**
 * Throws what users' code threw or returned. A rejection is first checked against the definition's `rejections`, if it
 * has those: it then has the details that its schema returns, or becomes `INVALID_INPUT`. This gives a promise, which
 * rejects, only if that schema is asynchronous. `what` names the code, and `redact` keeps the details out of messages.
 */
export function throwChecked(
  error: unknown,
  { name, rejections }: Rejecting,
  what: string,
  redact = false,
): Promise<never> {
  if (!rejections || !isContrailError(error, "REJECTED")) throw error;
  const { reason = "", message } = error;
  if (!Object.hasOwn(rejections, reason)) {
    const declared = Object.keys(rejections).join(", ") || "none";
    const quoted = redact ? "a reason" : `${formatValue(reason)},`;
    const undeclared = `${what} rejected with ${quoted} which is not in its rejections. It has: ${declared}.`;
    throw new ContrailError("INVALID_INPUT", undeclared, { cause: redact ? undefined : error });
  }
  // A new error, since users' code may return one rejection many times.
  const throwWith = ({ value }: Valid): never => {
    const facts = { reason, rejectedBy: name, cause: error, ...(value !== undefined && { details: value }) };
    // Its cause has the stack that matters, and a second one would cost more than all the rest of this check.
    const { stackTraceLimit } = Error;
    Reflect.set(Error, "stackTraceLimit", 0);
    const checked = new ContrailError("REJECTED", message, facts);
    Reflect.set(Error, "stackTraceLimit", stackTraceLimit);
    throw fromUserCode(checked);
  };
  const whatDetails = (): string => `${what} rejected with ${formatValue(reason)}, but what it gave as details`;
  const valid = validate(rejections[reason] as Schema, error.details, whatDetails, redact);
  return isPromise(valid) ? valid.then(throwWith) : throwWith(valid);
}

/**
 * Tells whether `error` is one of the rejections that a definition declares, and has this `reason` if one is given. It
 * gives `reason` and `details` their types. Another definition's rejection with the same reason does not count.
 *
 * @example
 * ```ts
 * import { defineAggregate, inMemory, isRejection, reject } from "contrail-es";
 * import { z } from "zod";
 *
 * const Course = defineAggregate({
 *   name: "course",
 *   events: { Booked: z.string() },
 *   commands: { book: z.string() },
 *   rejections: { full: z.object({ capacity: z.number() }) },
 *   initial: () => 0,
 *   evolve: { Booked: (taken) => taken + 1 },
 *   decide: { book: (taken, data) => (taken < 30 ? [{ type: "Booked", data }] : reject("full", { capacity: 30 })) },
 * });
 *
 * try {
 *   await inMemory().aggregate(Course).execute("c1", "book", "ada");
 * } catch (error) {
 *   if (!isRejection(error, Course, "full")) throw error;
 *   console.log(`All ${error.details.capacity} seats are taken.`);
 * }
 * ```
 */
export function isRejection<
  Rejections extends Schemas,
  Reason extends keyof Rejections & string = keyof Rejections & string,
>(
  error: unknown,
  definition: Rejecting<Rejections>,
  reason?: Reason,
): error is RejectionOf<Rejecting<Pick<Rejections, Reason>>> {
  const rejections = definition?.rejections;
  if (!rejections) throw invalidInput("The definition given to isRejection", "one with rejections", definition?.name);
  if (reason !== undefined) checkReason(definition, reason);
  if (!isContrailError(error, "REJECTED")) return false;
  if (![definition, ...(definition.rejectionsFrom ?? [])].some(({ name }) => name === error.rejectedBy)) return false;
  // Newer code in another process may know more reasons.
  return reason === undefined ? Object.hasOwn(rejections, error.reason ?? "") : error.reason === reason;
}

/** Refuses a reason that a definition could never give. */
export function checkReason({ name, rejections }: Rejecting, reason: string): void {
  if (!rejections || Object.hasOwn(rejections, reason)) return;
  const declared = Object.keys(rejections).join(", ") || "none";
  throw new ContrailError("INVALID_INPUT", `${name} has no rejection ${formatValue(reason)}. It has: ${declared}.`);
}
