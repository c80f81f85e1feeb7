import { isContrailError } from "@contrail-es/event";

// Contrail words these itself, from names and ids alone.
const SAFE = ["CORRUPT_HISTORY", "UNSUPPORTED_FORMAT", "MISCONFIGURED", "UNAVAILABLE", "VERSION_CONFLICT"] as const;

/** An error of code that sees personal data, without its message: logs and dead letters cannot forget. */
export function withheld(error: unknown): Error {
  if (isContrailError(error) && SAFE.some((code) => code === error.code)) return error;
  const { name, message, stack = "" } = error instanceof Error ? error : { name: "Error", message: "" };
  const code = isContrailError(error) ? error.code : undefined;
  const after = stack.indexOf(message);
  const place = after < 0 ? undefined : /\n\s+(at .*)/.exec(stack.slice(after + message.length))?.[1];
  const told = `${code ?? name}${place ? ` ${place}` : ""}. Its message is withheld, since it may hold personal data; onError gets the error itself.`;
  return Object.assign(new Error(told), { code });
}
