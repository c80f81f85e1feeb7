import { type Log, type LogEntry, type Position, parsePosition, positionAfter, positionAt } from "@contrail-es/event";
import { ContrailError, type Wait } from "@contrail-es/runtime";
import { commitOf, parseCommit } from "@contrail-es/store";

/** A place in a log, with what it takes to tell later that the log is still the same up to there. */
export interface VerifiedPosition {
  readonly position: Position;
  /** The id of the event there, unless its commit could not be read. */
  readonly eventId?: string | undefined;
}

/** The verified position of an entry's event at `index`, by default its last. */
export function verifiedPositionOf(entry: LogEntry, index = Infinity): VerifiedPosition {
  try {
    const { events } = commitOf(entry);
    const at = Math.min(index, events.length - 1);
    return { position: positionAt(entry.sequence, at), eventId: events[at]?.id };
  } catch {
    return { position: positionAfter(entry.sequence) };
  }
}

/** Refuses a position that was reached in another history than this log's. */
export async function checkPositionInLog(
  log: Log,
  logId: string,
  { position, eventId }: VerifiedPosition,
  name: string,
  wait: Wait,
): Promise<void> {
  const { sequence, index } = parsePosition(position);
  const refuse = (why: string): never => {
    const message = `The checkpoint of ${name}, at position ${position}, ${why}. Restore the log, or reset ${name}.`;
    throw new ContrailError("LOG_REPLACED", message, { position });
  };
  if (logId !== log.id) refuse("belongs to another log");
  if (sequence > (await log.lastSequence(wait))) refuse("is ahead of the log");
  const entry = eventId === undefined ? undefined : await log.get(sequence, wait);
  if (eventId !== undefined && (!entry || verifiedPositionOf(entry, index).eventId !== eventId))
    refuse("names an event that is not there");
}

/** The same place in this log as a position in any copy of it, if the log has the event there. */
export async function findPositionInLog(
  log: Log,
  sought: VerifiedPosition,
  wait: Wait,
): Promise<VerifiedPosition | undefined> {
  const { eventId } = sought;
  if (eventId === undefined) return undefined;
  const positionIn = (entry: LogEntry | undefined): VerifiedPosition | undefined => {
    if (!entry?.body.includes(eventId)) return undefined;
    const index = parseCommit(entry).events.findIndex(({ id }) => id === eventId);
    return index < 0 ? undefined : { position: positionAt(entry.sequence, index), eventId };
  };
  const last = await log.lastSequence(wait);
  const { sequence } = parsePosition(sought.position);
  const same = sequence <= last ? positionIn(await log.get(sequence, wait)) : undefined;
  if (same) return same;
  for await (const entries of log.scan({ after: 0, through: last }, wait)) {
    const found = entries.map(positionIn).find(Boolean);
    if (found) return found;
  }
  return undefined;
}

/** The last position before this one. */
export function positionBefore(position: Position): Position {
  const { sequence, index } = parsePosition(position);
  return index > 0 && position !== positionAfter(sequence)
    ? positionAt(sequence, index - 1)
    : positionAfter(sequence - 1);
}
