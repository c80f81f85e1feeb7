import { LRUCache } from "lru-cache";
import type { Current } from "./current.js";
import type { Settings } from "./options.js";

/** The aggregates of one type that were used last, by id. */
export interface Cache {
  get(id: string): Current | undefined;
  set(id: string, current: Current): unknown;
  delete(id: string): unknown;
}

// Aggregates with full windows of command ids would otherwise take a gigabyte at the default size.
const COMMAND_IDS_PER_AGGREGATE = 100;

/** A cache bounded both in aggregates and in the command ids that they hold together. */
export function createCache({ cacheSize, commandIdWindow }: Settings): Cache {
  if (cacheSize === 0) return { get: () => undefined, set() {}, delete() {} };
  return new LRUCache<string, Current>({
    max: cacheSize,
    maxSize: cacheSize * (1 + COMMAND_IDS_PER_AGGREGATE) + 10 * commandIdWindow,
    sizeCalculation: (current) => 1 + current.commands.size,
  });
}
