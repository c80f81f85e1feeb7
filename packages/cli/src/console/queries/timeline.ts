import { checkAggregateId, checkAggregateType, type Log } from "@contrail-es/event";
import { checkInteger, type Wait } from "@contrail-es/runtime";
import { history, parseCommit } from "@contrail-es/store";
import type { EventRow, Timeline } from "../wire.js";
import { eventsOf, rowOf } from "./rows.js";

const PAGE = 50;

/** A page of the aggregate named by the query's `type` and `id`, counting down from version `to` or the latest. */
export async function timeline(log: Log, query: URLSearchParams, wait: Wait): Promise<Timeline> {
  const [type, id] = [query.get("type"), query.get("id")];
  const wanted = Number(query.get("to") ?? Number.MAX_SAFE_INTEGER);
  checkAggregateType(type);
  checkAggregateId(id);
  checkInteger("The version", wanted, 1);
  const entry = await log.last(type, id, wait);
  if (!entry) return { version: 0, rows: [], older: undefined };

  const head = parseCommit(entry);
  const to = Math.min(wanted, head.version);
  const from = Math.max(1, to - PAGE + 1);
  const rows: EventRow[] = [];
  for await (const commits of history(log, head, { from, to }, wait)) {
    for (const found of commits.flatMap(eventsOf)) {
      const version = found.commit.firstVersion + found.index;
      if (version >= from && version <= to) rows.push(rowOf(found));
    }
  }
  return { version: head.version, rows: rows.reverse(), older: from > 1 ? from - 1 : undefined };
}
