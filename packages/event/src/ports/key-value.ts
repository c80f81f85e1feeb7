import type { Wait } from "@contrail-es/runtime";

/** A path of any strings. The storage escapes them, so no part can run into the next. */
export type Key = readonly string[];

/** A value and the revision at which it was written. */
export interface KeyValueEntry {
  readonly key: Key;
  /** Never empty, except from `watch`, for a key that was deleted from outside. */
  readonly value: string;
  /** Grows with every write to the bucket, even if the bucket is deleted and made again. */
  readonly revision: number;
}

/** A bucket of texts by key. Reads reflect every write acknowledged before the call. */
export interface KeyValue {
  /** The most bytes of UTF-8 that one value may take. */
  readonly maxValueBytes: number;
  get(key: Key, wait: Wait): Promise<KeyValueEntry | undefined>;
  /** Writes over whatever is there. */
  put(key: Key, value: string, wait: Wait): Promise<void>;
  /** Writes if the key is at `revision` (0: absent) and gives the new one. Else gives `undefined`. */
  update(key: Key, value: string, revision: number, wait: Wait): Promise<number | undefined>;
  /** Removes a key, unless it has been written since `revision`. Watchers are not told. */
  remove(key: Key, revision: number, wait: Wait): Promise<void>;
  /** Removes every key below a prefix. Watchers are not told. */
  clear(prefix: Key, wait: Wait): Promise<void>;
  /** Every key below a prefix, in no order. One that is there throughout the call is never missed. */
  keys(prefix: Key, wait: Wait): Promise<Key[]>;
  /** The same keys, a bounded number at a time. If keys are removed meanwhile, others may be missed. */
  keyPages?(prefix: Key, wait: Wait): AsyncIterable<readonly Key[]>;
  /** The revision of the latest write. */
  revision(wait: Wait): Promise<number>;
  /**
   * Writes below a prefix after a revision, oldest first, until `wait.signal` aborts. Of several to one key, only the
   * last is sure to come. A batch may be empty.
   */
  watch(prefix: Key, after: number, wait: Wait): AsyncIterable<readonly KeyValueEntry[]>;
  /**
   * As `watch` from the beginning, but an empty batch is a promise: the writes so far add up to exactly what the bucket
   * held at one moment. One comes whenever the reader has caught up.
   */
  follow(prefix: Key, wait: Wait): AsyncIterable<readonly KeyValueEntry[]>;
}
