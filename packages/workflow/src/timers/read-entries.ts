import { setImmediate } from "node:timers/promises";
import type { Key, KeyValue, KeyValueEntry } from "@contrail-es/event";
import { encodeRecord, needsOperator, type Wait } from "@contrail-es/runtime";

const AT_ONCE = 500;
// How long a replica that has nothing more to send may take to get a write that its leader has.
const REPLICA_LAG_MS = 2_000;

/** The entries below `[...prefix, folder]`, with every write that was acknowledged before the call. */
export async function readEntries(bucket: KeyValue, prefix: Key, folder: string, wait: Wait): Promise<KeyValueEntry[]> {
  const keys = await bucket.keys([...prefix, folder], wait);
  // A few are read by key, which is as quick as to set up a consumer, and takes no write.
  const scanned = keys.length > AT_ONCE ? await scanEntries(bucket, prefix, folder, wait) : undefined;
  if (scanned) return scanned;
  const entries: KeyValueEntry[] = [];
  await inChunks(keys, async (key) => {
    const entry = await bucket.get(key, wait);
    if (entry) entries.push(entry);
  });
  return entries;
}

/**
 * Any replica may serve a scan, and one that is behind would leave out the latest entries. So this writes a key first, and
 * reads until it has met that write. Gives `undefined` if the write never comes, or if the server allows no scan.
 */
async function scanEntries(
  bucket: KeyValue,
  prefix: Key,
  folder: string,
  wait: Wait,
): Promise<KeyValueEntry[] | undefined> {
  const barrierKey = [...prefix, "scanned"];
  const stop = new AbortController();
  const abort = (): void => stop.abort(wait.signal?.reason);
  wait.signal?.addEventListener("abort", abort);
  let lagTimer: NodeJS.Timeout | undefined;
  try {
    await bucket.put(barrierKey, encodeRecord({}), wait);
    const barrier = await bucket.get(barrierKey, wait);
    if (!barrier) return undefined;
    const entries = new Map<string | undefined, KeyValueEntry>();
    let isPastBarrier = false;
    for await (const batch of bucket.follow(prefix, { timeoutMs: wait.timeoutMs, signal: stop.signal })) {
      if (batch.length === 0 && isPastBarrier) return [...entries.values()];
      if (batch.length === 0) lagTimer ??= setTimeout(() => stop.abort(), REPLICA_LAG_MS);
      for (const { key, value, revision } of batch) {
        isPastBarrier ||= revision >= barrier.revision;
        if (key[prefix.length] !== folder) continue;
        if (value === "") entries.delete(key.at(-1));
        else entries.set(key.at(-1), { key, value, revision });
      }
    }
    return undefined;
  } catch (error) {
    if (!wait.signal?.aborted && (stop.signal.aborted || needsOperator(error))) return undefined;
    throw error;
  } finally {
    clearTimeout(lagTimer);
    wait.signal?.removeEventListener("abort", abort);
  }
}

/** Makes a request for each item, a bounded number at a time. */
export async function inChunks<T>(items: readonly T[], each: (item: T) => Promise<void>): Promise<void> {
  for (let from = 0; from < items.length; from += AT_ONCE) {
    await Promise.all(items.slice(from, from + AT_ONCE).map(each));
    // A bucket in memory never makes this wait, and the lease must be renewed meanwhile.
    await setImmediate();
  }
}
