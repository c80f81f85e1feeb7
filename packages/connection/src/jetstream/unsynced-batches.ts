/**
 * From 2.15, a stream with one replica stores all the messages of an atomic batch and then syncs them once. Until that
 * sync, the stream's info already counts messages that a power cut would take back, and the log would then seem to have
 * been replaced. Gets and consumers wait for the sync. So a get follows each info that shows the stream to have grown.
 */
import type { StreamInfo } from "@nats-io/jetstream";
import { replicaCountOf } from "../freshness/leadership.js";
import { isOlderThan, serverVersionOf } from "./admin/server-version.js";
import type { MessageQuery } from "./message.js";

/** A get that finds nothing, so that it waits for the sync but loads no message. */
export const AWAIT_SYNC: MessageQuery = { seq: Number.MAX_SAFE_INTEGER };

/** Whether this is a stream with one replica that takes atomic batches, and syncs each of them once. */
export function syncsBatchesOnce(info: StreamInfo): boolean {
  return info.config.allow_atomic === true && replicaCountOf(info) <= 1 && !isOlderThan(serverVersionOf(info), "2.15");
}
