import { type Log, type LogRange, parsePosition } from "@contrail-es/event";
import { ContrailError, type Wait } from "@contrail-es/runtime";
import type { Chain, ChainStart, EventRow } from "../wire.js";
import { type LocatedEvent, readEntry, rowOf } from "./rows.js";

/** How many commits one search reads. The log has no index by id, and a miss must not read all of it. */
const WINDOW = 10_000;
/** How many commits to try first, since a cause is mostly close by. */
const NEARBY = 200;
const MAX_CAUSES = 50;
const MAX_EFFECTS = 100;
const CLOCK_MARGIN_MS = 1_000;
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

/** The event at a position. */
export async function eventAt(log: Log, position: unknown, wait: Wait): Promise<LocatedEvent> {
  const { sequence, index } = parsePosition(position);
  const entry = sequence > 0 ? await log.get(sequence, wait) : undefined;
  const read = entry && readEntry(entry);
  if (read?.unreadable) throw new ContrailError("CORRUPT_HISTORY", read.unreadable.problem as string);
  const found = read?.events[index];
  if (found) return found;
  throw new ContrailError("INVALID_INPUT", `This log has no event at position ${position}.`);
}

/** What led to an event, and what it led to. */
export async function chainOf(log: Log, found: LocatedEvent, wait: Wait): Promise<Chain> {
  const [causes, effects] = await Promise.all([causesOf(log, found, wait), effectsOf(log, found, wait)]);
  return { ...causes, ...effects };
}

async function causesOf(log: Log, found: LocatedEvent, wait: Wait): Promise<Pick<Chain, "start" | "causes">> {
  const causes: EventRow[] = [];
  const seen = new Set([found.event.id]);
  const startingAt = (start: ChainStart): Pick<Chain, "start" | "causes"> => ({ start, causes });
  for (let effect = found; ; ) {
    const { commandId, causationId } = effect.event;
    const id = String(causationId ?? commandId ?? effect.event.id);
    if (id === effect.event.id) return startingAt({ kind: "nothing" });
    if (causationId === undefined) return startingAt({ kind: "command", id });
    if (seen.has(id)) return startingAt({ kind: "loop", id });
    if (causes.length === MAX_CAUSES) return startingAt({ kind: "more", id });
    // A handler may use the id of the event that it handles as its command id, so look for an event first.
    const cause = await search(log, id, effect.commit.sequence, wait);
    if (!cause) return startingAt({ kind: id === commandId ? "command" : "unknown", id });
    causes.unshift(rowOf(cause));
    seen.add(id);
    effect = cause;
  }
}

/** Looks just before the effect, then where the time in a UUIDv7 points, then further before the effect. */
async function search(log: Log, id: string, through: number, wait: Wait): Promise<LocatedEvent | undefined> {
  if (!UUID.test(id)) return undefined;
  const within = async (range: LogRange): Promise<LocatedEvent | undefined> => {
    for await (const entries of log.scan(range, wait)) {
      const likely = entries.filter((entry) => entry.body.includes(id));
      const found = likely.flatMap((entry) => readEntry(entry).events).find(({ event }) => event.id === id);
      if (found) return found;
    }
    return undefined;
  };
  const nearby = Math.max(0, through - NEARBY);
  const close = await within({ after: nearby, through });
  if (close || nearby === 0) return close;

  const madeAt = id[14] === "7" ? Number.parseInt(id.slice(0, 8) + id.slice(9, 13), 16) - CLOCK_MARGIN_MS : 0;
  const near = madeAt > 0 && madeAt < Date.now() ? await log.sequenceNear?.(new Date(madeAt), wait) : undefined;
  const hinted = near ? await within({ after: near - 1, through: Math.min(nearby, near + WINDOW) }) : undefined;
  return hinted ?? within({ after: Math.max(0, nearby - WINDOW), through: nearby });
}

async function effectsOf(log: Log, found: LocatedEvent, wait: Wait): Promise<Pick<Chain, "effects" | "complete">> {
  const head = await log.lastSequence(wait);
  const through = Math.min(head, found.commit.sequence + WINDOW);
  const children = new Map<string, EventRow[]>([[found.event.id, []]]);
  const below = (id: string, depth: number): Chain["effects"] =>
    (children.get(id) ?? []).flatMap((row) => [{ row, depth }, ...below(row.id as string, depth + 1)]);

  for await (const entries of log.scan({ after: found.commit.sequence - 1, through }, wait)) {
    for (const one of entries.flatMap((entry) => readEntry(entry).events)) {
      const { id, causationId } = one.event;
      const siblings = causationId === undefined || children.has(id) ? undefined : children.get(causationId);
      if (!siblings) continue;
      if (children.size > MAX_EFFECTS) return { effects: below(found.event.id, 1), complete: false };
      siblings.push(rowOf(one));
      children.set(id, []);
    }
  }
  return { effects: below(found.event.id, 1), complete: through === head };
}
