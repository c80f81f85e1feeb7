import { ContrailError } from "@contrail-es/runtime";

/** The error for a transaction that is too large to send. `limit` completes "A transaction ...". */
export function pastLimit(limit: string): ContrailError {
  return new ContrailError("LIMIT_EXCEEDED", `A transaction ${limit}. Split it. Nothing was stored.`);
}
