import { isContrailError, type Wait } from "@contrail-es/runtime";
import type { Database } from "../database/database.js";
import { dropStatement, type ExistingIndex } from "./catalog.js";
import { changeIndexes } from "./change-indexes.js";

const MAX_SWEEP_MS = 2_000;

/**
 * Drops the indexes of builds that are gone, as far as it can in a short time. They cover no rows, so they must not hold
 * up or fail a reset. Whatever is left goes at the next `drop` or `createIndexes` of any view.
 */
export async function sweepIndexes(database: Database, wait: Wait): Promise<void> {
  const timeoutMs = Math.ceil(Math.min(wait.timeoutMs / 2, MAX_SWEEP_MS));
  const ending = new AbortController();
  const end = (): void => ending.abort();
  const timer = setTimeout(end, timeoutMs);
  wait.signal?.addEventListener("abort", end);
  try {
    const next = (existing: readonly ExistingIndex[]): string | undefined =>
      dropOrphanStatement(database.schema, existing);
    await changeIndexes(database, next, { timeoutMs, signal: ending.signal });
  } catch (error) {
    if (!isContrailError(error) && !ending.signal.aborted) throw error;
  } finally {
    clearTimeout(timer);
    wait.signal?.removeEventListener("abort", end);
  }
}

/** The statement that drops one index of a build that is gone, if there is one that this role may drop. */
export function dropOrphanStatement(schema: string, existing: readonly ExistingIndex[]): string | undefined {
  const orphan = existing.find(({ state, isOwned }) => state === "orphaned" && isOwned);
  return orphan && dropStatement(schema, orphan);
}
