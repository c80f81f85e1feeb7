import { abortError } from "./wait.js";

/**
 * Reads a value and writes something based on it, until no rival gets in between. `write` gives `undefined` if its
 * guard failed. It needs no pause, since each failure means that another writer has succeeded.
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
