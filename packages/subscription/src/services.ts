import type { CheckpointStore, Key, KeyValue } from "@contrail-es/event";
import type { Leases } from "@contrail-es/leases";
import type { Logger, Wait } from "@contrail-es/runtime";
import type { Commits } from "@contrail-es/store";
import { CheckpointCopies } from "./checkpoints/checkpoint-copies.js";
import { CheckpointPacer } from "./checkpoints/checkpoint-pacer.js";
import { checkpointsKey } from "./registry/keys.js";
import type { Registration } from "./registry/records.js";
import { Registry } from "./registry/registry.js";
import { ReportStore } from "./status/report-store.js";

/** What an app supplies for its subscriptions to be kept in and coordinated by. */
export interface SubscriptionBackend {
  /** Holds registrations, checkpoints, reports and dead letters. */
  readonly bucket: KeyValue;
  /** Another bucket, for the copies of checkpoints, which must outlive the first. */
  readonly spareBucket: KeyValue;
  readonly checkpointsAt: (prefix: Key) => CheckpointStore;
  readonly leases: Leases;
  readonly commits: Commits;
  readonly logger: Logger;
  readonly timeoutMs: number;
  /** Aborts when the app begins to close, after which nobody should wait for progress. */
  readonly closing: AbortSignal;
}

/** What all the subscriptions of a namespace share. Only code that assembles objects takes the whole of it. */
export interface SubscriptionServices extends Omit<SubscriptionBackend, "spareBucket" | "checkpointsAt"> {
  readonly registry: Registry;
  readonly reports: ReportStore;
  readonly copies: CheckpointCopies;
  readonly pacer: CheckpointPacer;
  /** The checkpoints of a subscription or workflow. A view's are in its own storage. */
  checkpointsOf(name: string, registration: Registration): CheckpointStore;
}

/** Builds the services, and starts to watch the registrations. `registry.close()` ends that. */
export async function openServices(backend: SubscriptionBackend, wait: Wait): Promise<SubscriptionServices> {
  const { spareBucket, checkpointsAt, ...shared } = backend;
  const { bucket, leases, commits, logger } = shared;
  const copies = new CheckpointCopies(spareBucket);
  return {
    ...shared,
    registry: await new Registry(bucket, copies, leases, commits.log, logger).open(wait),
    reports: new ReportStore(bucket),
    copies,
    pacer: new CheckpointPacer(),
    checkpointsOf: (name, { build }) => checkpointsAt(checkpointsKey(name, build)),
  };
}
