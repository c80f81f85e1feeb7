import { type BusTransport, memoryBusTransport } from "@contrail-es/bus";
import { memoryTransport, type Transport } from "@contrail-es/cluster";
import type { BucketPurpose } from "@contrail-es/connection";
import type { KeyValue, Log } from "@contrail-es/event";
import { processWide, type Wait } from "@contrail-es/runtime";
import { memoryKeyValue } from "@contrail-es/store";

/** What an app stands on: NATS, or memory. */
export interface Backend {
  readonly namespace: string;
  readonly log: Log;
  readonly snapshots: KeyValue;
  readonly bus: BusTransport;
  readonly cluster: Transport;
  /** Opens a bucket, and creates it if need be. Only what an app uses is created. */
  openBucket(purpose: BucketPurpose, wait: Wait): Promise<KeyValue>;
  /** Fails what still waits on it. */
  close(wait: Wait): Promise<void>;
}

// Apps on one log share all else too, and so work together as processes do.
const byLog = processWide("memoryBackends", () => new WeakMap<Log, Backend>());

/** A backend with all but perhaps the log in memory. */
export function memoryBackend(log: Log): Backend {
  const buckets = new Map<BucketPurpose, KeyValue>();
  const backend: Backend = byLog.get(log) ?? {
    namespace: log.id,
    log,
    snapshots: memoryKeyValue(),
    bus: memoryBusTransport(),
    cluster: memoryTransport(),
    async openBucket(purpose) {
      if (!buckets.has(purpose)) buckets.set(purpose, memoryKeyValue());
      return buckets.get(purpose) as KeyValue;
    },
    close: async () => {},
  };
  byLog.set(log, backend);
  return backend;
}
