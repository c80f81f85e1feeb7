import type { StoredDocument, ViewFilter, ViewTable } from "@contrail-es/event";
import type { Index } from "@contrail-es/query";
import { isContrailError, type Wait } from "@contrail-es/runtime";

const PAGE = 500;
// Unless an index has the matches in key order, a database reads all of them again for each page.
const MAX_EXAMINED_PER_PAGE = 10_000;

/** Ends a search by queries that a scan would do better, or that only a scan can finish. */
export class ScanInstead extends Error {}

/**
 * The documents of all partitions that meet each filter in turn, from a storage that answers queries. A view must go on
 * being built whatever becomes of those, so this throws `ScanInstead` if they are refused, or if they cost too much. All
 * together may take about `wait.timeoutMs`, which they pass if the storage has yet to make a declared index.
 */
export async function* queryTable(
  table: ViewTable<unknown>,
  filters: readonly ViewFilter[],
  indexes: readonly Index[],
  wait: Wait,
): AsyncGenerator<readonly StoredDocument[]> {
  let spentMs = 0;
  for (const filter of filters) {
    let last: StoredDocument | undefined;
    do {
      if (!table.query || spentMs > wait.timeoutMs) throw new ScanInstead();
      const [startAfter, startedAt] = [last && { values: [], key: last.key }, performance.now()];
      const query = { filter, order: [], startAfter, limit: PAGE, indexes };
      const { documents, examined = 0 } = await table.query(query, wait).catch((error: unknown) => {
        throw isContrailError(error, "TIMEOUT") || isContrailError(error, "UNAUTHORIZED") ? new ScanInstead() : error;
      });
      spentMs += performance.now() - startedAt;
      last = documents[PAGE - 1];
      if (last && examined > MAX_EXAMINED_PER_PAGE) throw new ScanInstead();
      yield documents;
    } while (last);
  }
}
