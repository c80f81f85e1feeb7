import type { Keyring } from "@contrail-es/store";
import { LRUCache } from "lru-cache";
import type { Settings } from "../options.js";
import type { CachedAggregate } from "../state/cached-aggregate.js";

/** The aggregates of one type that were used last, by id. */
export interface BoundedCache {
  get(id: string): CachedAggregate | undefined;
  set(id: string, aggregate: CachedAggregate): unknown;
  delete(id: string): unknown;
}

// Aggregates with full windows of command ids would otherwise take a gigabyte at the default size.
const COMMAND_IDS_PER_AGGREGATE = 100;

/** A cache bounded both in aggregates and in the command ids that they hold together. */
export function createBoundedCache(
  { cacheSize, commandIdWindow }: Settings,
  keyring: Keyring | undefined,
  isSuspect: (aggregate: CachedAggregate) => boolean,
): BoundedCache {
  if (cacheSize === 0) return { get: () => undefined, set() {}, delete() {} };
  const cache = new LRUCache<string, CachedAggregate>({
    max: cacheSize,
    maxSize: cacheSize * (1 + COMMAND_IDS_PER_AGGREGATE) + 10 * commandIdWindow,
    sizeCalculation: (aggregate) => 1 + aggregate.commands.size,
  });

  // A state that holds personal data is kept only while the keys that opened it are known not to be destroyed.
  const isUsable = (aggregate: CachedAggregate): boolean =>
    !isSuspect(aggregate) && (!aggregate.keyDependencies || aggregate.keyDependencies.epoch === keyring?.epoch);
  keyring?.onEpochEnd(() => {
    for (const [id, { keyDependencies }] of [...cache.entries()]) if (keyDependencies) cache.delete(id);
  });
  return {
    get(id) {
      const aggregate = cache.get(id);
      return aggregate && isUsable(aggregate) ? aggregate : undefined;
    },
    set: (id, aggregate) => (isUsable(aggregate) ? cache.set(id, aggregate) : cache.delete(id)),
    delete: (id) => cache.delete(id),
  };
}
