import { ContrailError, isContrailError, isError, isPromise } from "@contrail-es/runtime";

const thrownHere = new WeakSet<object>();

/** Refuses a promise from a function that must be synchronous. `what` names the function. */
export function checkNotPromise<T>(result: T, what: () => string): T {
  if (!isPromise(result)) return result;
  // Unobserved, its rejection would end the process.
  Promise.resolve(result).catch(() => {});
  throw resultError(`${what()} returned a promise, but must not be async.`);
}

/** Refuses what a handler returned, unless it can be the next document or state. `advice` says what that would be. */
export function checkReturned<T>(result: T, what: () => string, advice: string): T {
  if (isPromise(result)) Promise.resolve(result).catch(() => {});
  const mistake = mistakeIn(result);
  if (mistake === undefined) return result;
  throw resultError(`${what()} returned ${mistake}, but must return ${advice}.`);
}

/** Whether an error is one that these checks threw. Its message holds only names, so it need never be withheld. */
export function isResultError(error: unknown): boolean {
  return thrownHere.has(error as object);
}

function resultError(message: string): ContrailError {
  const error = new ContrailError("INVALID_INPUT", message);
  thrownHere.add(error);
  return error;
}

function mistakeIn(result: unknown): string | undefined {
  if (result === undefined) return "nothing";
  if (isPromise(result)) return "a promise";
  if (!isError(result)) return undefined;
  return isContrailError(result, "REJECTED") ? "a rejection" : "an error";
}
