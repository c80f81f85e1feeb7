import { isContrailError, withoutMessage } from "@contrail-es/event";

// Contrail words these itself, from names and ids alone.
const SAFE = ["CORRUPT_HISTORY", "UNSUPPORTED_FORMAT", "MISCONFIGURED", "UNAVAILABLE", "VERSION_CONFLICT"] as const;

/** An error of code that sees personal data, without its message: logs and dead letters cannot forget. */
export function withheld(error: unknown): Error {
  if (isContrailError(error) && SAFE.some((code) => code === error.code)) return error;
  const code = isContrailError(error) ? error.code : undefined;
  return Object.assign(new Error(`${withoutMessage(error)}; onError gets the error itself.`), { code });
}
