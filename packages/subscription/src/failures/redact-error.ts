import { describeWithoutMessage, isContrailError, isFromUserCode } from "@contrail-es/runtime";
import { isResultError } from "../handlers/check-results.js";

// Contrail words these itself, from names and ids alone.
const SAFE = ["CORRUPT_HISTORY", "UNSUPPORTED_FORMAT", "MISCONFIGURED", "UNAVAILABLE", "VERSION_CONFLICT"] as const;

/** An error of code that sees personal data, without its message: logs and dead letters cannot forget. */
export function redactError(error: unknown): Error {
  const code = isContrailError(error) ? error.code : undefined;
  if (isResultError(error) || (SAFE.some((safe) => safe === code) && !isFromUserCode(error))) return error as Error;
  return Object.assign(new Error(`${describeWithoutMessage(error)}; onError gets the error itself.`), { code });
}
