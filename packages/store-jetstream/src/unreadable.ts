/**
 * A server that cannot read a message, because its checksum fails, answers that the subject has none. Its index in
 * memory still counts the message, so that is asked before an aggregate is taken for a new one.
 */
import { isOlderThan, type Stream } from "@contrail-es/connection";
import { aggregateName, ContrailError, type Wait } from "@contrail-es/event";
import type { EventSubjects } from "./subjects.js";

// From this version on, the guard of a write goes by the index too.
const GUARDS_BY_INDEX = "2.14.10";

/** Whether a server of this version would let a new history start over a commit that it cannot read. */
export function guardMissesDamage(version: string | undefined): boolean {
  return isOlderThan(version, GUARDS_BY_INDEX);
}

/** Throws if an aggregate has commits, and the server cannot read the last. */
export async function checkReadable(
  stream: Stream,
  subjects: EventSubjects,
  { aggregateType, aggregateId }: { aggregateType: string; aggregateId: string },
  wait: Wait,
): Promise<void> {
  const subject = subjects.of(aggregateType, aggregateId);
  if (!(await stream.info(wait, { subjects_filter: subject })).state.subjects) return;
  // It may have got its first commit just now.
  if (await stream.get({ last_by_subj: subject }, wait)) return;
  const mend = stream.hasOneCopy ? "Restore" : "Another replica may be whole, so let each lead in turn. Else restore";
  const message = `The last commit of ${aggregateName(aggregateType, aggregateId)} is in the log, but the server cannot read its file. ${mend} the log from a backup.`;
  throw new ContrailError("CORRUPT_HISTORY", message);
}
