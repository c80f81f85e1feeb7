import { type BusTransport, memoryBusTransport } from "@contrail-es/bus";
import { type ClusterTransport, memoryClusterTransport } from "@contrail-es/cluster";
import type { BucketPurpose } from "@contrail-es/connection";
import type { KeyValue, Log } from "@contrail-es/event";
import { processWide, type Wait } from "@contrail-es/runtime";
import { memoryKeyValue } from "@contrail-es/store";

/** An app's storage and transports: on NATS, or in memory. */
export interface Backend {
  readonly namespace: string;
  readonly log: Log;
  readonly snapshots: KeyValue;
  readonly bus: BusTransport;
  readonly cluster: ClusterTransport;
  /** Opens a bucket, and creates it if need be. Only what an app uses is created. */
  openBucket(purpose: BucketPurpose, wait: Wait): Promise<KeyValue>;
  /** Disconnects, and fails the calls that still wait. */
  close(wait: Wait): Promise<void>;
}

// Apps on one memory log also share their buckets and transports, and so work together as processes do.
const backendsByLog = processWide("memoryBackends", () => new WeakMap<Log, Backend>());

/** A backend on the given log, with everything else in memory. */
export function memoryBackend(log: Log): Backend {
  const buckets = new Map<BucketPurpose, KeyValue>();
  const backend: Backend = backendsByLog.get(log) ?? {
    namespace: log.id,
    log,
    snapshots: memoryKeyValue(),
    bus: memoryBusTransport(),
    cluster: memoryClusterTransport(),
    async openBucket(purpose) {
      if (!buckets.has(purpose)) buckets.set(purpose, memoryKeyValue());
      return buckets.get(purpose) as KeyValue;
    },
    close: async () => {},
  };
  backendsByLog.set(log, backend);
  return backend;
}
