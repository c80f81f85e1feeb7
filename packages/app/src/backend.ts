import type { BucketPurpose } from "@contrail-es/connection";
import { type KeyValue, type Log, memoryKeyValue, type Wait } from "@contrail-es/event";

/** What an app stands on: NATS, or memory. */
export interface Backend {
  readonly namespace: string;
  readonly log: Log;
  readonly snapshots: KeyValue;
  /** Opens a bucket, and creates it if need be. Only what an app uses is created. */
  openBucket(purpose: BucketPurpose, wait: Wait): Promise<KeyValue>;
  /** Fails what still waits on it. */
  close(wait: Wait): Promise<void>;
}

// Apps on one log share their buckets too, and so take turns as processes do.
const bucketsByLog = new WeakMap<Log, Map<BucketPurpose, KeyValue>>();

/** A backend with all but perhaps the log in memory. */
export function memoryBackend(log: Log): Backend {
  const buckets = bucketsByLog.get(log) ?? new Map<BucketPurpose, KeyValue>();
  bucketsByLog.set(log, buckets);
  const openBucket = async (purpose: BucketPurpose): Promise<KeyValue> => {
    if (!buckets.has(purpose)) buckets.set(purpose, memoryKeyValue());
    return buckets.get(purpose) as KeyValue;
  };
  return { namespace: log.id, log, snapshots: memoryKeyValue(), openBucket, close: async () => {} };
}
