import { ContrailError, checkName, type Literals, processWide } from "@contrail-es/runtime";

/** A command's refusal by the rules of the domain. */
export type Rejection = ContrailError & { readonly code: "REJECTED"; readonly reason: string };

/**
 * What `reject` returns: a rejection whose reason and details the compiler can check against a `rejections` field. The
 * second member lets any two of these stand for each other elsewhere, as in one array. Neither field exists at run time.
 */
export type TypedRejection<Reason extends string, Details> =
  | (Rejection & { readonly "~given"?: { readonly reason: Reason; readonly details: Details } })
  | (Rejection & { readonly "~any"?: never });

const made = processWide("rejections", () => ({ count: 0 }));

/** How often `reject` has been called. A `decide` that calls it and then gives events may have lost a `return`. */
export function rejectionsMade(): number {
  return made.count;
}

/**
 * Refuses a command. Return it from `decide` or a transaction, or throw it; the caller gets a `REJECTED` error with this `reason`.
 *
 * @example
 * ```ts
 * import { defineAggregate, reject } from "contrail-es";
 * import { z } from "zod";
 *
 * export const Seat = defineAggregate({
 *   name: "seat",
 *   events: { Booked: z.object({}) },
 *   commands: { book: z.object({}) },
 *   initial: () => ({ isBooked: false }),
 *   evolve: { Booked: () => ({ isBooked: true }) },
 *   decide: { book: (state) => (state.isBooked ? reject("already-booked") : [{ type: "Booked", data: {} }]) },
 * });
 * ```
 */
export function reject<Reason extends string, Details extends Literals = undefined>(
  reason: Reason,
  details?: Details,
): TypedRejection<Reason, NoInfer<Details>> {
  checkName("The reason for a rejection", reason, 4_096);
  made.count++;
  const facts = details === undefined ? { reason } : { reason, details };
  return new ContrailError("REJECTED", `The command was rejected: ${reason}`, facts) as Rejection;
}
