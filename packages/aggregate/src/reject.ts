import { ContrailError, checkName } from "@contrail-es/event";

/** A command's refusal by the rules of the domain. */
export type Rejection = ContrailError & { readonly code: "REJECTED"; readonly reason: string };

/** Refuses a command. Return it from `decide`, or throw it; the caller gets a `REJECTED` error with this `reason`. */
export function reject(reason: string, details?: unknown): Rejection {
  checkName("The reason for a rejection", reason, 4_096);
  const facts = details === undefined ? { reason } : { reason, details };
  return new ContrailError("REJECTED", `The command was rejected: ${reason}`, facts) as Rejection;
}
