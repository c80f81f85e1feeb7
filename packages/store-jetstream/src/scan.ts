import { consume, type Stream, Transient } from "@contrail-es/connection";
import { ContrailError, Deadline, type LogEntry, type LogRange, positionAfter, type Wait } from "@contrail-es/event";
import type { EventSubjects } from "./subjects.js";

/**
 * Reads a stretch of the log. The whole log is read unfiltered: the server filters slowly over many subjects, and
 * only an unbroken run of sequences proves that no commit is missing.
 */
export async function* scan(
  stream: Stream,
  subjects: EventSubjects,
  range: LogRange,
  wait: Wait,
): AsyncGenerator<LogEntry[]> {
  const { through = Infinity, aggregate } = range;
  const filter = aggregate && subjects.of(aggregate.type, aggregate.id);
  let { after } = range;
  let idle: Deadline | undefined;
  if (after >= through) return;

  for await (const messages of consume(stream, { after, through, filter }, wait)) {
    const entries: LogEntry[] = [];
    try {
      for (const message of messages) {
        const skipped = Math.min(message.sequence - 1, through);
        if (!filter && skipped > after) throw missing(after + 1, skipped);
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

    // Nothing comes, yet the end was not reached. Only the leader knows whether more is on its way.
    const next = await stream.get({ seq: after + 1, next_by_subj: filter ?? ">" }, wait);
    if (!next || next.sequence > through) {
      if (filter) return;
      throw missing(after + 1, through);
    }
    idle ??= new Deadline(wait);
    if (idle.timeoutMs === 0) throw new Transient(`The replica that serves this read of ${stream.name} is stuck.`);
  }
}

function missing(first: number, last: number): ContrailError {
  const position = positionAfter(last);
  const which = first === last ? `commit at sequence ${first} is` : `commits at sequences ${first} to ${last} are`;
  const message = `The ${which} missing from the log. Restore it from a backup, or accept the loss by reading after position ${position}.`;
  return new ContrailError("CORRUPT_HISTORY", message, { position });
}
