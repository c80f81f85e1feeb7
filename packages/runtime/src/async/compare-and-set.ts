import { abortError } from "./wait.js";

/**
 * Reads a value, writes something based on it, and repeats if another writer came in between. `write` gives `undefined`
 * if its guard failed. There is no pause, since each failure means that another writer has succeeded.
 */
export async function compareAndSet<Current, Result>(
  read: () => Promise<Current>,
  write: (current: Current) => Promise<Result | undefined>,
  signal?: AbortSignal,
): Promise<Result> {
  for (;;) {
    const result = await write(await read());
    if (result !== undefined) return result;
    if (signal?.aborted) throw abortError(signal);
  }
}
