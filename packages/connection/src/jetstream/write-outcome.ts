/** Finds out from the stream itself what became of a write whose reply was lost or cannot be trusted. */
import { ContrailError, type Wait } from "@contrail-es/runtime";
import type { NewMessage } from "./message.js";
import type { Stream } from "./stream.js";

/** The sequence at which a write ended if it was stored, "conflict" if another write took its place, or "not-found". */
type WriteOutcome = number | "conflict" | "not-found";

/** Reads the messages that follow the guards, since a resent write that was already stored fails its own guard. */
export async function findWriteOutcome(
  stream: Stream,
  messages: readonly NewMessage[],
  wait: Wait,
): Promise<WriteOutcome> {
  for (const [index, { subject, body, after, guardedSubject }] of messages.entries()) {
    if (after === undefined) {
      const last = await stream.get({ last_by_subj: subject }, wait);
      return last?.body === body ? last.sequence : "not-found";
    }
    const next = await stream.get({ seq: after + 1, next_by_subj: guardedSubject ?? subject }, wait);
    if (!next) continue;
    // A subject that was only guarded may have moved on after the batch was stored. Now that it has moved, the batch can
    // no longer be stored, so whether the guard's own message is there is final.
    const own = guardedSubject ? await stream.get({ last_by_subj: subject }, wait) : next;
    if (own?.body !== body) return "conflict";
    const last = own.sequence + messages.length - 1 - index;
    if (messages.length > 1) await checkBatchIsComplete(stream, messages, last, wait);
    return last;
  }
  return "not-found";
}

/** Whether a guard names a message that is not there, as after a key was removed. */
export async function guardsMissingMessage(
  stream: Stream,
  messages: readonly NewMessage[],
  wait: Wait,
): Promise<boolean> {
  for (const { subject, guardedSubject = subject, after = 0 } of messages) {
    if (after > 0 && ((await stream.get({ last_by_subj: guardedSubject }, wait))?.sequence ?? 0) < after) return true;
  }
  return false;
}

/** Before 2.15 a lone server completes a batch from files that it does not sync, so a power cut can leave a part. */
async function checkBatchIsComplete(
  stream: Stream,
  messages: readonly NewMessage[],
  last: number,
  wait: Wait,
): Promise<void> {
  if ((await stream.get({ seq: last }, wait))?.body === messages.at(-1)?.body) return;
  const message = `${stream.name} holds only part of the batch that starts at sequence ${last - messages.length + 1}. Look at its commits, and make up for those that are missing.`;
  throw new ContrailError("CORRUPT_HISTORY", message);
}
