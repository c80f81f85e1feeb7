import type { CheckpointStore, Key, KeyValue } from "@contrail-es/event";

/** Checkpoints in a bucket, one key per partition below a prefix. */
export function kvCheckpoints(bucket: KeyValue, prefix: Key): CheckpointStore {
  const keyOf = (partition: number): Key => [...prefix, String(partition)];
  return {
    readCheckpoint: (partition, wait) => bucket.get(keyOf(partition), wait),
    writeCheckpoint: (partition, value, revision, wait) => bucket.update(keyOf(partition), value, revision, wait),
  };
}
