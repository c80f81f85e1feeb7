/** A commit that the server cannot read must not let its aggregate be taken for a new one. */
import { isOlderThan, type Stream } from "@contrail-es/connection";
import { aggregateName } from "@contrail-es/event";
import { ContrailError, type Wait } from "@contrail-es/runtime";
import type { StreamInfo } from "@nats-io/jetstream";
import type { EventSubjects } from "../subjects.js";

// A server sizes the blocks of a stream by its limits. Without limits, they are smallest if it encrypts them.
const SMALLEST_BLOCK_BYTES = 32_000;
const ENCRYPTED_BLOCK_BYTES = 2 * 1024 * 1024;

/** Whether a server of this version would let a new history start over a commit that it cannot read. */
export function guardMissesDamage(version: string | undefined): boolean {
  // From these versions on, the guard of a write goes by the server's index.
  return isOlderThan(version, isOlderThan(version, "2.15") ? "2.14.10" : "2.15.3");
}

/**
 * Whether the stream may have a full block, in which case any server would do so. A block cannot be loaded at all after
 * a read error, or damage to its compression or its key, and the guard of a write takes that failure to mean that the
 * subject has no message. The settings cannot rule that out: they show neither encryption nor earlier compression.
 */
export function mayHaveFullBlock({ config, state }: StreamInfo): boolean {
  const hasLimit = config.max_bytes > 0 || config.max_msgs > 0;
  return state.bytes >= (hasLimit ? SMALLEST_BLOCK_BYTES : ENCRYPTED_BLOCK_BYTES);
}

/** Throws if an aggregate has commits, and the server cannot read the last. */
export async function checkReadable(
  stream: Stream,
  subjects: EventSubjects,
  { aggregateType, aggregateId }: { aggregateType: string; aggregateId: string },
  wait: Wait,
): Promise<void> {
  if (!(await stream.isUnreadable(subjects.of(aggregateType, aggregateId), wait))) return;
  const advice = stream.hasOneReplica
    ? "Restore"
    : "Another replica may be whole, so let each lead in turn. Else restore";
  const message = `The last commit of ${aggregateName(aggregateType, aggregateId)} is in the log, but the server cannot read its file. ${advice} the log from a backup.`;
  throw new ContrailError("CORRUPT_HISTORY", message);
}
