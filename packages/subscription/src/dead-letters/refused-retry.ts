import { ContrailError } from "@contrail-es/runtime";
import { HandlerFault } from "../failures/faults.js";

/** The error for a dead letter that cannot be given the result of log order. */
export function refusedRetry(why: string, advice: string): HandlerFault {
  const message = `The retry is refused, since it cannot give the result of log order: ${why} ${advice}, discard the letter, or retry it with outOfOrder.`;
  return new HandlerFault(new ContrailError("VERSION_CONFLICT", message));
}
