/**
 * Before 2.15, a lone server finishes a half-written batch after a crash from files that it does not sync. So a power
 * cut can leave the log ending in the first part of a transaction. Every app checks before it writes again, and so the
 * part stays at the end, where it can be seen, until an operator has dealt with it.
 */
import { isOlderThan, type Stream, serverVersionOf } from "@contrail-es/connection";
import { positionAfter } from "@contrail-es/event";
import { ContrailError, sleep, type Wait } from "@contrail-es/runtime";
import type { StreamInfo } from "@nats-io/jetstream";
import { acceptedLossIn } from "./gaps.js";

// A server that is writing a batch adds its next message after one sync.
const CHECKS = 5;
const CHECK_EVERY_MS = 100;

/** Whether a power cut could leave part of a batch in this stream. */
export function mayTearBatches(info: StreamInfo): boolean {
  return info.config.num_replicas <= 1 && isOlderThan(serverVersionOf(info), "2.15");
}

/** The error for a log that ends in the middle of a batch, unless an operator has accepted that. */
export async function findTornBatch(stream: Stream, info: StreamInfo, wait: Wait): Promise<ContrailError | undefined> {
  const seq = info.state.last_seq;
  if (info.config.num_replicas > 1 || seq <= acceptedLossIn(info).through) return undefined;
  if (!(await stream.get({ seq }, wait))?.isMidWrite) return undefined;
  for (let check = 0; check < CHECKS; check++) {
    if ((await stream.info(wait)).state.last_seq > seq) return undefined;
    await sleep(CHECK_EVERY_MS, wait.signal);
  }
  const message = `The stream ${stream.name} ends in the first part of a transaction, at sequence ${seq}. A power cut can do that before nats-server 2.15. See what was stored with \`contrail tail\`, go on with \`contrail accept-loss\`, and then make up for the rest. To repeat the transaction would store that part twice.`;
  return new ContrailError("CORRUPT_HISTORY", message, { position: positionAfter(seq) });
}
