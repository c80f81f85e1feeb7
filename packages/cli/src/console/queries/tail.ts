import type { Writable } from "node:stream";
import { type Log, parsePosition, START } from "@contrail-es/event";
import { isContrailError, type Wait } from "@contrail-es/runtime";
import { TRANSACTION_TYPE } from "@contrail-es/store";
import { workflowOf } from "../../workflows/stored-step.js";
import type { EventRow, TailBatch } from "../wire.js";
import { type LocatedEvent, readEntry, rowOf } from "./rows.js";

/** How many commits before the head a tail begins, at most. */
const LOOK_BACK = 2_000;
/** How many rows wait for a page, at most. It shows no more than these. */
const ROWS = 200;
const FLUSH_MS = 200;
const SCHEDULE_ID_PREFIX = "contrail:schedule";

/**
 * The query's `aggregate`, `id`, `type` and `text`, each to be found anywhere in its field, in any case. The steps of
 * workflows and the records of schedules match only if it asks for a type of aggregate or event, or the former for `steps`.
 */
function filterFrom(
  query: URLSearchParams,
): (of: Pick<EventRow, "aggregateType" | "aggregateId">, found?: LocatedEvent) => boolean {
  const matcher = (name: string): ((field: () => string) => boolean) => {
    const wanted = query.get(name)?.toLowerCase();
    return (field) => !wanted || field().toLowerCase().includes(wanted);
  };
  const [aggregate, id, type, text] = [matcher("aggregate"), matcher("id"), matcher("type"), matcher("text")];
  const isByType = Boolean(query.get("aggregate") || query.get("type"));
  const isLeftOut = ({ aggregateType, aggregateId }: Pick<EventRow, "aggregateType" | "aggregateId">): boolean =>
    workflowOf(aggregateType) === undefined
      ? aggregateType === TRANSACTION_TYPE && aggregateId.startsWith(SCHEDULE_ID_PREFIX)
      : !query.get("steps");
  return (of, found) =>
    (isByType || !found || !isLeftOut(of)) &&
    aggregate(() => of.aggregateType) &&
    id(() => of.aggregateId) &&
    type(() => found?.event.type ?? "") &&
    text(() => (found?.event.codec === undefined ? (JSON.stringify(found?.event.data) ?? "") : ""));
}

/**
 * Writes the log's new events as server-sent events until `wait` aborts. A page that reads slowly loses the oldest
 * rows and is told so: a tail is worth more up to date than whole.
 */
export async function tail(log: Log, query: URLSearchParams, page: Writable, wait: Wait): Promise<void> {
  const { sequence, index } = parsePosition(query.get("after") ?? START, "after");
  const matches = filterFrom(query);
  const head = await log.lastSequence(wait);
  let after = Math.max(0, Math.min(sequence - 1, head), head - LOOK_BACK);
  let gap = after > sequence;
  let reached = after;
  let started = false;
  let waiting: EventRow[] = [];

  const flush = (): void => {
    if (page.writableNeedDrain || reached < head || (started && waiting.length === 0)) return;
    page.write(`data: ${JSON.stringify({ rows: waiting, gap } satisfies TailBatch)}\n\n`);
    waiting = [];
    gap = false;
    started = true;
  };
  const timer = setInterval(flush, FLUSH_MS);
  try {
    for (;;) {
      try {
        for await (const entries of log.scan({ after }, wait)) {
          const fresh: (LocatedEvent | EventRow)[] = [];
          for (const entry of entries) {
            const { events, unreadable } = readEntry(entry);
            const first = entry.sequence === sequence ? index + 1 : 0;
            if (unreadable && first === 0 && matches(entry)) fresh.push(unreadable);
            for (const found of events) if (found.index >= first && matches(entry, found)) fresh.push(found);
            reached = entry.sequence;
          }
          gap ||= waiting.length + fresh.length > ROWS;
          // A preview costs time, so only those that may be shown get one.
          const rows = fresh.slice(-ROWS).map((one) => ("commit" in one ? rowOf(one) : one));
          waiting = [...waiting, ...rows].slice(-ROWS);
        }
        return;
      } catch (error) {
        if (!isContrailError(error, "CORRUPT_HISTORY") || error.position === undefined) throw error;
        // Commits are missing. What follows them is still worth watching.
        reached = after = parsePosition(error.position).sequence;
        gap = true;
      }
    }
  } finally {
    clearInterval(timer);
  }
}
