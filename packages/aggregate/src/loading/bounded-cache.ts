import type { Keyring } from "@contrail-es/store";
import { LRUCache } from "lru-cache";
import type { Settings } from "../options.js";
import type { Current } from "../state/cached-aggregate.js";

/** The aggregates of one type that were used last, by id. */
export interface Cache {
  get(id: string): Current | undefined;
  set(id: string, current: Current): unknown;
  delete(id: string): unknown;
}

// Aggregates with full windows of command ids would otherwise take a gigabyte at the default size.
const COMMAND_IDS_PER_AGGREGATE = 100;

/** A cache bounded both in aggregates and in the command ids that they hold together. */
export function createCache(
  { cacheSize, commandIdWindow }: Settings,
  keyring: Keyring | undefined,
  isSuspect: (current: Current) => boolean,
): Cache {
  if (cacheSize === 0) return { get: () => undefined, set() {}, delete() {} };
  const cache = new LRUCache<string, Current>({
    max: cacheSize,
    maxSize: cacheSize * (1 + COMMAND_IDS_PER_AGGREGATE) + 10 * commandIdWindow,
    sizeCalculation: (current) => 1 + current.commands.size,
  });

  // A state that holds personal data is kept only while the keys that opened it are known not to be destroyed.
  const isGood = (current: Current): boolean =>
    !isSuspect(current) && (!current.taint || current.taint.epoch === keyring?.epoch);
  keyring?.onEpochEnd(() => {
    for (const [id, { taint }] of [...cache.entries()]) if (taint) cache.delete(id);
  });
  return {
    get(id) {
      const current = cache.get(id);
      return current && isGood(current) ? current : undefined;
    },
    set: (id, current) => (isGood(current) ? cache.set(id, current) : cache.delete(id)),
    delete: (id) => cache.delete(id),
  };
}
