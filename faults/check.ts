import { isDeepStrictEqual } from "node:util";
import { checkLastPages, checkLiveQueries, checkQueries, standingsOf } from "./check-queries.js";
import { type Entry, type Findings, FORGOTTEN, type History, secretOf, workOf } from "./history.js";
import { writeSkewsIn } from "./on-call.js";
import { added, EMPTY, stepsOf, type Tally, TOTAL } from "./tally.js";

/** The time within which work must resume once a majority of the servers is healthy. */
export const RESUME_MS = 5_000;

// An error with one of these codes promises that nothing was stored.
const REFUSALS = ["REJECTED", "VERSION_CONFLICT", "UNAVAILABLE", "TIMEOUT"];

/** One broken guarantee. */
export interface Violation {
  readonly kind: string;
  readonly detail: string;
}

type RecordedCall = History["calls"][number];

/** The log by aggregate: its entries, and its state after each. */
type Replay = ReadonlyMap<string, { readonly entries: Entry[]; readonly tallies: Tally[] }>;

/** Every guarantee that a history breaks. */
export function check(history: History): Violation[] {
  const replay = new Map<string, { entries: Entry[]; tallies: Tally[] }>();
  for (const entry of history.log) {
    const own = replay.get(entry.id) ?? { entries: [], tallies: [EMPTY] };
    replay.set(entry.id, own);
    own.entries.push(entry);
    own.tallies.push(added(own.tallies.at(-1) as Tally, entry.op));
  }
  const checks = [
    checkVersions,
    checkWrites,
    checkStates,
    checkOrder,
    checkOnCall,
    checkWorkflows,
    checkView,
    checkQueries,
    checkLiveQueries,
    checkLastPages,
    checkKeys,
    checkSearches,
    checkFencingTokens,
    checkProgress,
  ];
  return checks.flatMap((each) => Array.from(each(history, replay), ([kind, detail]) => ({ kind, detail })));
}

function groupBy<T>(items: readonly T[], keyOf: (item: T) => string | undefined): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (key !== undefined && !groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

function* checkVersions(_: History, replay: Replay): Findings {
  for (const [id, { entries }] of replay) {
    const at = entries.findIndex(({ version }, index) => version !== index + 1);
    if (at >= 0) yield ["gap", `event ${at + 1} of ${id} has version ${entries[at]?.version}`];
  }
}

function* checkWrites({ calls, log }: History): Findings {
  const stored = groupBy(log, ({ op }) => op);
  const asked = groupBy(calls, ({ op }) => op);
  for (const [op, entries] of stored) {
    if (new Set(entries.map(({ id }) => id)).size < entries.length) yield ["doubled", `${op} is stored twice`];
    const [order = ""] = op.split("/");
    if (!asked.has(op) && !(stored.has(order) && stepsOf(order).includes(op))) yield ["invented", `nobody sent ${op}`];
  }
  for (const [op, attempts] of asked) {
    const { ids } = attempts[0] as RecordedCall;
    const stray = stored.get(op)?.find(({ id }) => !ids.includes(id));
    if (stray) yield ["invented", `nobody sent ${op} to ${stray.id}`];
    const found = ids.filter((id) => stored.get(op)?.some((entry) => entry.id === id));
    if (found.length > 0 && found.length < ids.length) yield ["torn", `${op} is in ${found}, not in all of ${ids}`];
    if (found.length === 0 && attempts.some(({ tallies }) => tallies)) yield ["lost", `${op} was acknowledged`];
    if (found.length > 0 && attempts.every(({ code = "" }) => REFUSALS.includes(code))) {
      yield ["refused but stored", `${op} was answered ${attempts[0]?.message}`];
    }
  }
}

/**
 * Each state that a call returned matches the log at that version. The state that a write returned ends with that
 * write.
 */
function* checkStates({ calls }: History, replay: Replay): Findings {
  for (const { call, ids, op, tallies = [], atLeast = 0, code, message } of calls) {
    if (code && code !== "OUTCOME_UNKNOWN" && !REFUSALS.includes(code))
      yield ["unexpected error", `${call}: ${message}`];
    for (const [index, tally] of tallies.entries()) {
      const { entries = [], tallies: known = [EMPTY] } = replay.get(ids[index] as string) ?? {};
      if (!isDeepStrictEqual(tally, known[tally.count]) || (op && entries[tally.count - 1]?.op !== op)) {
        yield ["wrong state", `${call} saw ${ids[index]} at version ${tally.count} as the log never had it`];
      }
      if (tally.count < atLeast) yield ["stale read", `${call} saw the view at ${tally.count}, after ${atLeast}`];
    }
  }
}

/** Once a call has seen a version, a later load sees at least that version, and a later write is stored after it. */
function* checkOrder({ calls }: History, replay: Replay): Findings {
  const firstBegun = new Map<string, number>();
  for (const { op, begunAt } of calls) if (op) firstBegun.set(op, Math.min(begunAt, firstBegun.get(op) ?? Infinity));
  for (const [id, own] of groupBy(
    calls.flatMap((call) =>
      call.work === "view" ? [] : (call.tallies ?? []).map(({ count }, at) => ({ call, count, at })),
    ),
    ({ call, at }) => call.ids[at],
  )) {
    const seen = own.map(({ call, count }) => ({ at: call.endedAt as number, count })).sort((a, b) => a.at - b.at);
    const stored = new Map(replay.get(id)?.entries.map(({ op }, index) => [op, index + 1]));
    const begun = own
      .map(({ call, count }) => ({ call, count, at: (call.op && firstBegun.get(call.op)) || call.begunAt }))
      .sort((a, b) => a.at - b.at);
    let [next, floor] = [0, 0];
    for (const { call, count, at } of begun) {
      for (; (seen[next]?.at ?? Infinity) < at; next++) floor = Math.max(floor, seen[next]?.count ?? 0);
      if (!call.op && count < floor)
        yield ["stale read", `${call.call} loaded ${id} at ${count}, after ${floor} was seen`];
      if (call.op && (stored.get(call.op) ?? Infinity) <= floor) {
        yield ["reordered", `${call.op} is in ${id} at or before version ${floor}, which was seen before it was sent`];
      }
    }
  }
}

function* checkOnCall({ log, allowsWriteSkew }: History): Findings {
  if (allowsWriteSkew) return;
  for (const { id, op } of writeSkewsIn(log)) yield ["write skew", `${op} took ${id} off call, and left nobody on`];
}

function* checkWorkflows({ log }: History): Findings {
  const places = new Map(log.map(({ op }, index) => [op, index]));
  for (const { type, op } of log) {
    if (type !== "order") continue;
    const [first = Number.NaN, second = Number.NaN] = stepsOf(op).map((step) => places.get(step));
    if (!(first < second)) yield ["workflow", `${op} did not take both of its steps, in order`];
  }
}

function* checkView(history: History, replay: Replay): Findings {
  const entries = history.log.filter(({ type }) => type === "ledger");
  const expected = new Map(entries.map(({ id }) => [id, replay.get(id)?.tallies.at(-1)]));
  if (entries.length > 0) expected.set(TOTAL, entries.map(({ op }) => op).reduce(added, EMPTY));
  for (const key of new Set([...expected.keys(), ...Object.keys(history.view)])) {
    if (!isDeepStrictEqual(history.view[key], expected.get(key))) yield ["view", `${key} differs from a replay`];
  }
  const standings = standingsOf(history);
  for (const key of Object.keys({ ...standings, ...history.standings })) {
    if (!isDeepStrictEqual(history.standings[key], standings[key]))
      yield ["view", `the standing of ${key} differs from a replay`];
  }
}

/** A person's data decrypts until someone asks to forget it, and never after that was acknowledged. */
function* checkKeys({ calls, secrets = {} }: History): Findings {
  const forgets = groupBy(calls, ({ work, ids }) => (work === "forget" ? ids[0] : undefined));
  for (const [person, { loaded, viewed }] of Object.entries(secrets)) {
    const attempts = forgets.get(person) ?? [];
    const isAcknowledged = attempts.some(({ tallies }) => tallies);
    for (const [where, secret] of [
      ["a load", loaded],
      ["the view", viewed],
    ]) {
      if (secret === secretOf(person)) {
        if (isAcknowledged) yield ["not forgotten", `${where} still gives the secret of ${person}`];
      } else if (secret !== FORGOTTEN || attempts.length === 0) {
        yield ["lost key", `${where} gives the secret of ${person} as ${secret}`];
      }
    }
  }
}

/** A search finds nobody who was forgotten at or before its `after`. */
function* checkSearches({ calls }: History): Findings {
  const forgets = groupBy(calls, ({ work, ids, tallies }) => (work === "forget" && tallies ? ids[0] : undefined));
  for (const { call, position: after = "", persons = [] } of calls) {
    for (const person of persons) {
      if (forgets.get(person)?.some(({ position }) => position !== undefined && position <= after))
        yield ["not forgotten", `${call} still found the secret of ${person}`];
    }
  }
}

function* checkFencingTokens({ terms }: History): Findings {
  const sorted = terms.toSorted((a, b) => a.at - b.at);
  for (const [index, { token }] of sorted.entries()) {
    const before = sorted[index - 1]?.token ?? 0;
    if (token <= before) yield ["token", `${token} came after ${before}`];
  }
}

function* checkProgress(history: History): Findings {
  const { calls, terms, recoveries, finished } = history;
  for (const { round, workMs, last } of recoveries) {
    if (workMs > RESUME_MS) yield ["slow recovery", `round ${round} waited ${Math.round(workMs)} ms for ${last}`];
  }
  for (const work of workOf(history)) {
    if (!calls.some((call) => call.work === work && call.tallies)) yield ["no progress", `no ${work} call succeeded`];
  }
  if (terms.length === 0) yield ["no progress", "nobody was elected"];
  if (finished.length === 0) yield ["no progress", "no app ran to the end"];
}
