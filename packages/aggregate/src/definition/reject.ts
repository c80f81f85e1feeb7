import { ContrailError, checkName, processWide } from "@contrail-es/runtime";

/** A command's refusal by the rules of the domain. */
export type Rejection = ContrailError & { readonly code: "REJECTED"; readonly reason: string };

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
export function reject(reason: string, details?: unknown): Rejection {
  checkName("The reason for a rejection", reason, 4_096);
  made.count++;
  const facts = details === undefined ? { reason } : { reason, details };
  return new ContrailError("REJECTED", `The command was rejected: ${reason}`, facts) as Rejection;
}
