import type { Wait } from "./wait.js";

/** A path of any strings. The storage escapes them, so no part can run into the next. */
export type Key = readonly string[];

/** A value and the revision at which it was written. */
export interface KeyValueEntry {
  readonly value: string;
  /** Grows with every write to the bucket. */
  readonly revision: number;
}

/** A bucket of texts by key. Reads reflect every write acknowledged before the call. */
export interface KeyValue {
  /** The most bytes of UTF-8 that one value may take. */
  readonly maxValueBytes: number;
  get(key: Key, wait: Wait): Promise<KeyValueEntry | undefined>;
  /** Writes whatever is there. */
  put(key: Key, value: string, wait: Wait): Promise<void>;
}
