import { abortError, isContrailError, type Schema, validate, withTimeout } from "@contrail-es/runtime";
import { Problem } from "../messages/problem.js";
import type { RequestContext } from "../request-context.js";

const MAX_CAUSES = 8;

/**
 * Throws a 400 if the input of a command or an operation is at fault. The same code comes from a `decide` that returns a bad event, so the
 * input is validated once more.
 */
export async function throwIfInputInvalid(
  { service, wait }: RequestContext,
  of: { readonly name: string; readonly schema: Schema; readonly redact: boolean },
  input: unknown,
): Promise<void> {
  const name = `The input of ${of.name}`;
  const standard = of.schema["~standard"];
  let thrown: unknown;
  const watched: Schema = {
    "~standard": {
      ...standard,
      async validate(value) {
        try {
          return await standard.validate(value);
        } catch (error) {
          thrown = error;
          throw error;
        }
      },
    },
  };
  try {
    const valid = Promise.resolve(validate(watched, input, () => name, of.redact));
    await withTimeout(valid, { signal: wait.signal, timeoutMs: Infinity }, () => abortError(wait.signal));
  } catch (error) {
    if (wait.signal.aborted) throw error;
    if (isContrailError(error) && error.issues)
      throw new Problem(400, error.code, error.message, { issues: error.issues });
    if (isFailedCall(thrown)) throw new Error((error as Error).message, { cause: error });
    // Transforms such as `BigInt` and `JSON.parse` throw at bad input. Their words were not meant for clients.
    if (thrown !== undefined)
      service.logger.warn(`${(error as Error).message} The client was told that its input is invalid.`, { error });
    throw new Problem(400, "INVALID_INPUT", `${name} is invalid.`);
  }
}

/** Tells whether a schema threw because a call of its own failed: to Contrail, to the system, or by running out of time. */
function isFailedCall(error: unknown, depth = 0): boolean {
  if (typeof error !== "object" || error === null || depth === MAX_CAUSES) return false;
  const { name, cause } = error as Partial<Error>;
  return isContrailError(error) || "syscall" in error || name === "TimeoutError" || isFailedCall(cause, depth + 1);
}
