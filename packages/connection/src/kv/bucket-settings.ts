import type { StreamConfig } from "@nats-io/jetstream";
import type { BucketPurpose } from "../names.js";

/** The stream of a new bucket, as any KV client would make it. */
export function newBucketSettings(bucket: string, replicas: number): Partial<StreamConfig> & { name: string } {
  return {
    name: `KV_${bucket}`,
    subjects: [`$KV.${bucket}.>`],
    retention: "limits",
    storage: "file",
    discard: "new",
    max_msgs_per_subject: 1,
    num_replicas: replicas,
    allow_direct: true,
    allow_rollup_hdrs: true,
  };
}

/** Each setting under which a bucket that someone else made would lose entries, or keep what was erased. */
export function unsafeBucketSettings(config: StreamConfig, purpose: BucketPurpose): string[] {
  // A snapshot can always be made again, and so can a lease.
  const mustKeep = purpose !== "snapshots" && purpose !== "leases";
  const isBounded = config.max_bytes > 0 || config.max_msgs > 0;
  const checks: [unsafe: unknown, problem: string][] = [
    [mustKeep && config.storage !== "file", "storage is memory, and should be file"],
    [mustKeep && config.max_age > 0, "it has a TTL (max_age), and should have none"],
    [mustKeep && isBounded && config.discard !== "new", "it has a limit, so discard should be new"],
    [config.retention !== "limits", `retention is ${config.retention}, and should be limits`],
    [config.sources?.length, "it has sources, which write over its entries"],
    [
      purpose !== "leases" && config.max_msgs_per_subject !== 1,
      "it keeps a history, which forgetting does not reach, and should keep one value per key",
    ],
  ];
  return checks.filter(([unsafe]) => unsafe).map(([, problem]) => problem);
}
