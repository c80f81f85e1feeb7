import { consume, type Stream, TransientError } from "@contrail-es/connection";
import { type LogEntry, type LogRange, positionAfter } from "@contrail-es/event";
import { ContrailError, Deadline, type StepTimeout, type Wait } from "@contrail-es/runtime";
import { acceptedLossIn, gapErrorIn } from "./integrity/gaps.js";
import type { EventSubjects } from "./subjects.js";

/**
 * Reads a stretch of the log. The whole log is read unfiltered: the server filters slowly over many subjects, and
 * only an unbroken run of sequences proves that no commit is missing. It passes over only the gaps that an operator
 * accepted.
 */
export async function* scan(
  stream: Stream,
  subjects: EventSubjects,
  range: LogRange,
  wait: StepTimeout,
): AsyncGenerator<LogEntry[]> {
  const { through = Infinity, aggregate } = range;
  const filter = aggregate && subjects.of(aggregate.type, aggregate.id);
  let { after } = range;
  let idle: Deadline | undefined;
  if (after >= through) return;

  const consumed = {
    after,
    through,
    filter,
    get readAhead() {
      return range.readAhead;
    },
  };
  for await (const messages of consume(stream, consumed, wait)) {
    const entries: LogEntry[] = [];
    try {
      for (const message of messages) {
        const skipped = Math.min(message.sequence - 1, through);
        if (!filter && skipped > after) await checkGap(stream, after + 1, skipped, wait);
        after = message.sequence;
        if (after > through) break;
        entries.push(subjects.entry(message));
      }
    } finally {
      // What came before a fault is good, and a reader should get as far as it can.
      if (entries.length > 0) yield entries;
    }
    if (after >= through) return;
    if (messages.length > 0 || through === Infinity) {
      idle = undefined;
      continue;
    }

    // Nothing comes, yet the end was not reached. Only the leader knows whether more is on its way. `info` first waits
    // for the leader to catch up with all that this client has seen.
    await stream.info(wait);
    const next = await stream.get({ seq: after + 1, next_by_subj: filter ?? ">" }, wait);
    if (!next || next.sequence > through) {
      if (!filter) await checkGap(stream, after + 1, through, wait);
      return;
    }
    idle ??= new Deadline(wait);
    if (idle.timeoutMs === 0) throw new TransientError(`The replica that serves this read of ${stream.name} is stuck.`);
  }
}

/** Throws unless an operator has accepted that these sequences have no commit. */
async function checkGap(stream: Stream, first: number, last: number, wait: Wait): Promise<void> {
  const next = await stream.get({ seq: first, next_by_subj: ">" }, wait);
  if (next && next.sequence <= last) {
    // The error has no position, since reading on would pass over commits that are not lost.
    const message = `A replica of ${stream.name} lacks the commit at sequence ${next.sequence}, which its leader has. Replace that replica.`;
    throw new ContrailError("CORRUPT_HISTORY", message);
  }
  const info = await stream.info(wait);
  // Only the number of accepted gaps is recorded, so after one more gap none can be told to be accepted.
  const gapError = gapErrorIn(info);
  if (!gapError && last <= acceptedLossIn(info).through) return;

  const position = positionAfter(last);
  const which = first === last ? `commit at sequence ${first} is` : `commits at sequences ${first} to ${last} are`;
  const how = gapError ? "missing from the log" : "in the log, but the server cannot read its file";
  const message = `The ${which} ${how}. Restore the log from a backup, or read after position ${position}.`;
  throw new ContrailError("CORRUPT_HISTORY", message, { position });
}
