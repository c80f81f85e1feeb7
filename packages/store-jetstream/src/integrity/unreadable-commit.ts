/** A commit whose checksum fails must not let its aggregate be taken for a new one. */
import { isOlderThan, type Stream } from "@contrail-es/connection";
import { aggregateName } from "@contrail-es/event";
import { ContrailError, type Wait } from "@contrail-es/runtime";
import type { StreamInfo } from "@nats-io/jetstream";
import type { EventSubjects } from "../subjects.js";

/** Whether a server of this version would let a new history start over a commit that it cannot read. */
export function guardMissesDamage(version: string | undefined): boolean {
  // From these versions on, the guard of a write goes by the server's index.
  return isOlderThan(version, isOlderThan(version, "2.15") ? "2.14.10" : "2.15.3");
}

/**
 * Whether any server would do so in this stream. A damaged block that is compressed cannot be indexed at all, and the
 * guard of a write takes that failure to mean that the subject has no message.
 */
export function compressionHidesDamage({ config }: StreamInfo): boolean {
  return config.compression === "s2";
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
