import { aggregateName } from "@contrail-es/event";
import { ContrailError } from "@contrail-es/runtime";
import type { EventAddress } from "@contrail-es/store";

/** The error for a transaction that lost an aggregate to a write which its own callback made without `tx`. */
export function selfConflict({ aggregateType, aggregateId }: EventAddress): ContrailError {
  const message = `A transaction conflicts with a plain write to ${aggregateName(aggregateType, aggregateId)} from its own callback. Use tx.execute for it. The plain write stands, and nothing of the transaction was stored.`;
  return new ContrailError("INVALID_INPUT", message);
}
