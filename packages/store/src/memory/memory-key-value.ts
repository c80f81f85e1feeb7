import type { Key, KeyValue, KeyValueEntry } from "@contrail-es/event";
import { ContrailError, Notifier } from "@contrail-es/runtime";
import { DEFAULT_MAX_BODY_BYTES } from "./memory-log.js";

/** A bucket that lives in this process. */
export function memoryKeyValue(): KeyValue {
  // Kept in order of revision.
  const entries = new Map<string, KeyValueEntry>();
  const watchers = new Set<{ readonly prefix: Key; readonly unseen: Map<string, KeyValueEntry> }>();
  const written = new Notifier();
  let latest = 0;

  const isBelow = (prefix: Key, key: Key): boolean =>
    key.length > prefix.length && prefix.every((part, at) => part === key[at]);
  const below = (prefix: Key): [string, KeyValueEntry][] => [...entries].filter(([, { key }]) => isBelow(prefix, key));

  function write(key: Key, value: string): number {
    if (Buffer.byteLength(value) > DEFAULT_MAX_BODY_BYTES) {
      throw new ContrailError("LIMIT_EXCEEDED", `A value may take at most ${DEFAULT_MAX_BODY_BYTES} bytes.`);
    }
    const id = JSON.stringify(key);
    const entry = { key, value, revision: ++latest };
    for (const map of [
      entries,
      ...[...watchers].filter(({ prefix }) => isBelow(prefix, key)).map(({ unseen }) => unseen),
    ]) {
      map.delete(id);
      map.set(id, entry);
    }
    written.notify();
    return latest;
  }

  async function* watch(
    prefix: Key,
    after: number,
    signal: AbortSignal | undefined,
    marksEnd: boolean,
  ): AsyncGenerator<KeyValueEntry[]> {
    const watcher = { prefix, unseen: new Map(below(prefix).filter(([, { revision }]) => revision > after)) };
    watchers.add(watcher);
    try {
      for (;;) {
        if (marksEnd && watcher.unseen.size === 0) yield [];
        while (watcher.unseen.size === 0 || signal?.aborted) await written.next(signal);
        const batch = [...watcher.unseen.values()];
        watcher.unseen.clear();
        yield batch;
      }
    } finally {
      watchers.delete(watcher);
    }
  }

  return {
    maxValueBytes: DEFAULT_MAX_BODY_BYTES,
    get: async (key) => entries.get(JSON.stringify(key)),
    put: async (key, value) => void write(key, value),
    update: async (key, value, revision) =>
      (entries.get(JSON.stringify(key))?.revision ?? 0) === revision ? write(key, value) : undefined,
    async remove(key, revision) {
      const id = JSON.stringify(key);
      if ((entries.get(id)?.revision ?? 0) <= revision) entries.delete(id);
    },
    async clear(prefix) {
      for (const [id] of below(prefix)) entries.delete(id);
    },
    keys: async (prefix) => below(prefix).map(([, { key }]) => key),
    revision: async () => latest,

    watch: (prefix, after, { signal }) => watch(prefix, after, signal, false),
    follow: (prefix, { signal }) => watch(prefix, 0, signal, true),
  };
}
