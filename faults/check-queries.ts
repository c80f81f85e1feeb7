import { isDeepStrictEqual } from "node:util";
import type { Findings, History, ShownPage } from "./history.js";
import {
  advanced,
  initialStanding,
  LIVE_QUERIES,
  ORDERED_PHASE,
  QUERIES,
  type QueryName,
  type Standing,
} from "./standing.js";

/** A document as it was once the log had this many entries. It has no value before its first event. */
interface Version {
  readonly since: number;
  readonly value?: Standing;
}

/** The versions of each document, oldest first. A version's index is its `count`. */
type Versions = ReadonlyMap<string, readonly Version[]>;

/**
 * The versions of each document that an answer may hold. Partitions and documents are written apart, so an answer need
 * not have all its documents at one place in the log.
 */
type Candidates = ReadonlyMap<string, readonly (Standing | undefined)[]>;

/** Each page and count could have come from the log between its `after` and its end. */
export function* checkQueries(history: History): Findings {
  const versions = replay(history);
  const lengthAt = logLengthsOf(history);
  const lengthWith = new Map(history.log.map(({ op }, index) => [op, index + 1]));
  for (const { call, query, after = "", previous, page, count, endedAt = Infinity } of history.calls) {
    const from = lengthWith.get(after);
    // An `after` that is not in the log is reported as lost.
    if (query === undefined || from === undefined) continue;
    const candidates = candidatesOf(versions, (own) => indexAt(own, from), lengthAt(endedAt));
    if (page) {
      for (const [problem, detail] of problemsOf(page, query, previous, versions, candidates))
        yield [problem === "old" ? "stale query" : "wrong query", `${call} ${detail}`];
    }
    if (count === undefined) continue;
    const isMatch = (value: Standing | undefined): boolean => value !== undefined && QUERIES[query].matches(value);
    const least = [...candidates.values()].filter((values) => values.every(isMatch)).length;
    const most = [...candidates.values()].filter((values) => values.some(isMatch)).length;
    if (!(count >= least && count <= most)) yield ["wrong query", `${call} counted ${count}, not ${least} to ${most}`];
  }
}

/** Each page of a live query could have come from the log, and from no earlier than the page before. */
export function* checkLiveQueries(history: History): Findings {
  const versions = replay(history);
  const lengthAt = logLengthsOf(history);
  for (const { app, query, pages, ending } of history.lives) {
    if (ending !== undefined) yield ["live ended", `${query} in ${app}: ${ending}`];
    const reached = new Map<string, number>();
    for (const [index, page] of pages.entries()) {
      const candidates = candidatesOf(versions, (_, key) => reached.get(key) ?? 0, lengthAt(page.at));
      for (const [problem, detail] of problemsOf(page, query, undefined, versions, candidates))
        yield [problem === "old" ? "live went back" : "wrong query", `page ${index} of ${query} in ${app} ${detail}`];
      // A document that is not shown has come at least as far as its first version that explains this.
      for (const [key, values] of candidates) {
        const shown = page.documents.find((document) => document.key === key);
        const value = shown?.value ?? values.find((each) => !belongsIn(page, query, undefined, each));
        if (value) reached.set(key, value.count);
      }
    }
  }
}

/** In each app that ran to the end, each live query's last page is what the whole log gives. */
export function* checkLastPages(history: Pick<History, "log" | "lives" | "finished">): Findings {
  const documents = Array.from(replay(history).values(), (own) => own.at(-1)?.value as Standing);
  for (const query of LIVE_QUERIES) {
    const { options, matches } = QUERIES[query];
    const found = documents.filter(matches).sort((a, b) => compare(query, a, b));
    const expected = [found.slice(0, options.limit), found.length > options.limit];
    for (const app of history.finished) {
      const last = history.lives.find((live) => live.app === app && live.query === query)?.pages.at(-1);
      if (!isDeepStrictEqual([last?.documents.map(({ value }) => value), last?.hasMore], expected))
        yield ["live stuck", `${query} in ${app} did not end on the page that the log gives`];
    }
  }
}

/** The documents that the whole log gives. */
export function standingsOf(history: Pick<History, "log">): Record<string, Standing | undefined> {
  return Object.fromEntries(Array.from(replay(history), ([key, own]) => [key, own.at(-1)?.value]));
}

function* problemsOf(
  page: ShownPage,
  query: QueryName,
  previous: Standing | undefined,
  versions: Versions,
  candidates: Candidates,
): Iterable<readonly [problem: "old" | "wrong", detail: string]> {
  const { documents, hasMore } = page;
  const { options, matches } = QUERIES[query];
  if (hasMore ? documents.length !== options.limit : documents.length > options.limit)
    yield ["wrong", `has ${documents.length} documents, for a limit of ${options.limit}`];
  if (new Set(documents.map(({ key }) => key)).size < documents.length) yield ["wrong", "has a document twice"];
  for (const [index, { key, value }] of documents.entries()) {
    const before = documents[index - 1]?.value ?? previous;
    const [oldest, newest] = [candidates.get(key)?.[0]?.count ?? 0, candidates.get(key)?.at(-1)?.count ?? 0];
    if (!isDeepStrictEqual(value, versions.get(key)?.[value.count]?.value) || value.count > newest)
      yield ["wrong", `has ${key} as the log had never had it`];
    else if (value.count < oldest) yield ["old", `has ${key} at ${value.count}, after ${oldest}`];
    if (!matches(value)) yield ["wrong", `has ${key}, which does not match`];
    if (before && compare(query, before, value) >= 0) yield ["wrong", `has ${key} out of order`];
  }
  for (const [key, values] of candidates) {
    if (documents.some((document) => document.key === key)) continue;
    if (values.every((value) => belongsIn(page, query, previous, value))) yield ["wrong", `lacks ${key}`];
  }
}

/** Whether a document matches, and sorts within what the page covers. */
function belongsIn(
  { documents, hasMore }: ShownPage,
  query: QueryName,
  previous: Standing | undefined,
  value: Standing | undefined,
): boolean {
  if (!value || !QUERIES[query].matches(value)) return false;
  const last = hasMore ? documents.at(-1)?.value : undefined;
  return (!previous || compare(query, previous, value) < 0) && (!last || compare(query, value, last) < 0);
}

function compare(query: QueryName, a: Standing, b: Standing): number {
  const { rank } = QUERIES[query];
  return rank(a) - rank(b) || Number(a.id > b.id) - Number(a.id < b.id);
}

function replay({ log }: Pick<History, "log">): Versions {
  const versions = new Map<string, Version[]>();
  for (const [index, { type, id, op }] of log.entries()) {
    if (type === "ledger" && !versions.has(id)) versions.set(id, [{ since: 0 }]);
    for (const [key, own] of versions) {
      const standing = own.at(-1)?.value ?? initialStanding(key);
      if (type === "ledger" ? key === id : type === "order" && standing.phase === ORDERED_PHASE)
        own.push({ since: index + 1, value: advanced(standing, op, type === "ledger") });
    }
  }
  return versions;
}

function candidatesOf(
  versions: Versions,
  oldestOf: (own: readonly Version[], key: string) => number,
  logLength: number,
): Candidates {
  const valuesOf = (own: readonly Version[], oldest: number): (Standing | undefined)[] =>
    own.slice(oldest, Math.max(oldest, indexAt(own, logLength)) + 1).map(({ value }) => value);
  return new Map(Array.from(versions, ([key, own]) => [key, valuesOf(own, oldestOf(own, key))]));
}

/** The index of the version that a log of this length gives. */
function indexAt(own: readonly Version[], logLength: number): number {
  return countWhile(own, ({ since }) => since <= logLength) - 1;
}

/** For a time, the most entries that the log can have had. It ended before the first write that was yet to be sent. */
function logLengthsOf({ calls, log }: History): (at: number) => number {
  const sentAt = new Map<string, number>();
  for (const { op, begunAt } of calls) if (op) sentAt.set(op, Math.min(begunAt, sentAt.get(op) ?? Infinity));
  const storedAfter: number[] = [];
  for (const { op } of log) storedAfter.push(Math.max(sentAt.get(op) ?? 0, storedAfter.at(-1) ?? 0));
  return (at) => countWhile(storedAfter, (time) => time <= at);
}

/** How many items pass a test that, once it has failed, fails for all the rest. */
function countWhile<T>(items: readonly T[], passes: (item: T) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(items[middle] as T)) low = middle + 1;
    else high = middle;
  }
  return low;
}
