import { consume, type Stream, Transient } from "@contrail-es/connection";
import { ContrailError, Deadline, type LogEntry, type LogRange, positionAfter, type Wait } from "@contrail-es/event";
import { acceptedIn, holesIn } from "./holes.js";
import type { EventSubjects } from "./subjects.js";

/**
 * Reads a stretch of the log. The whole log is read unfiltered: the server filters slowly over many subjects, and
 * only an unbroken run of sequences proves that no commit is missing. It passes over only the holes that an operator accepted.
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
    let excused: number | undefined;
    try {
      for (const message of messages) {
        const skipped = Math.min(message.sequence - 1, through);
        if (!filter && skipped > after) {
          excused ??= await excusedThrough(stream, wait);
          if (skipped > excused) throw missing(after + 1, skipped);
        }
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
      if (filter || through <= (await excusedThrough(stream, wait))) return;
      throw missing(after + 1, through);
    }
    idle ??= new Deadline(wait);
    if (idle.timeoutMs === 0) throw new Transient(`The replica that serves this read of ${stream.name} is stuck.`);
  }
}

/** The sequence up to which holes are accepted. Only their number is recorded, so one more puts all in doubt. */
async function excusedThrough(stream: Stream, wait: Wait): Promise<number> {
  const info = await stream.info(wait);
  return holesIn(info) ? 0 : acceptedIn(info).through;
}

function missing(first: number, last: number): ContrailError {
  const position = positionAfter(last);
  const which = first === last ? `commit at sequence ${first} is` : `commits at sequences ${first} to ${last} are`;
  const message = `The ${which} missing from the log. Restore it from a backup, read after position ${position}, or go on without with \`contrail accept-loss\`.`;
  return new ContrailError("CORRUPT_HISTORY", message, { position });
}
