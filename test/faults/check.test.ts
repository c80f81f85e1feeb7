import { expect, test } from "vitest";
import { check } from "../../faults/check.js";
import { standingsOf } from "../../faults/check-queries.js";
import { FORGOTTEN, secretOf, WORK } from "../../faults/history.js";
import { powerCutOf } from "../../faults/power-cut.js";
import { roundOf } from "../../faults/schedule.js";
import { QUERIES } from "../../faults/standing.js";
import { added, EMPTY } from "../../faults/tally.js";

const tallyOf = (...ops) => ops.reduce(added, EMPTY);

/** A history with every kind of work and no fault in it. Call n runs from 10n to 10n + 5. */
function soundHistory() {
  const ops = ["p", "h", "r", "s", "t"];
  const calls = [
    ...["plain", "hot", "routed", "repeated"].map((work, at) => ({
      work,
      ids: ["x"],
      op: ops[at],
      tallies: [tallyOf(...ops.slice(0, at + 1))],
    })),
    { work: "transaction", ids: ["x", "y"], op: "t", tallies: [tallyOf(...ops), tallyOf("t")] },
    { work: "load", ids: ["x"], tallies: [tallyOf(...ops)] },
    { work: "view", ids: ["x"], atLeast: 5, tallies: [tallyOf(...ops)] },
    { work: "workflow", ids: ["o"], op: "o", tallies: [] },
    { work: "repeated", ids: ["x"], op: "s", tallies: [tallyOf("p", "h", "r", "s")] },
    { work: "plain", ids: ["y"], op: "refused", code: "REJECTED" },
    { work: "plain", ids: ["y"], op: "unknown", code: "OUTCOME_UNKNOWN" },
    ...["query", "count", "live", "shift"].map((work) => ({ work, ids: [], tallies: [] })),
  ].map((call, at) => ({ call: `c${at}`, begunAt: 10 * at + 1, endedAt: 10 * at + 5, ...call }));
  const entries = (type, id, ...own) => own.map((op, at) => ({ type, id, version: at + 1, op }));
  const steps = ["o/reserve", "o/expire"];
  const history = {
    calls,
    terms: [
      { token: 1, at: 1 },
      { token: 7, at: 2 },
    ],
    log: [
      ...entries("ledger", "x", ...ops),
      ...entries("ledger", "y", "t"),
      ...entries("order", "o", "o"),
      ...entries("ledger", "stock", ...steps),
    ],
    view: { x: tallyOf(...ops), y: tallyOf("t"), stock: tallyOf(...steps), total: tallyOf(...ops, "t", ...steps) },
    recoveries: [{ round: 1, serversMs: 9_000, workMs: 4_900, last: "view in a" }],
  };
  return withQueriedView(history);
}

/** Adds the view that is queried, and an app whose live queries end on it. */
function withQueriedView(history) {
  const standings = standingsOf(history);
  const lives = ["byIndex", "watched"].map((query) => {
    const { options, matches, rank } = QUERIES[query];
    const found = Object.values(standings)
      .filter(matches)
      .sort((a, b) => rank(a) - rank(b) || (a.id < b.id ? -1 : 1));
    return {
      app: "a1",
      query,
      pages: [{ ...pageOf(found.slice(0, options.limit), found.length > options.limit), at: 999 }],
    };
  });
  return { ...history, standings, lives, finished: ["a1"] };
}

const pageOf = (values, hasMore = false) => ({ documents: values.map((value) => ({ key: value.id, value })), hasMore });

const toY = (op) => ({ type: "ledger", id: "y", version: 2, op });

test("a sound history has no violation", () => {
  expect(check(soundHistory())).toEqual([]);
});

test("a write whose outcome is unknown may be stored", () => {
  const history = soundHistory();
  history.log.push(toY("unknown"));
  Object.assign(history.view, { y: tallyOf("t", "unknown"), total: added(history.view.total, "unknown") });
  expect(check(withQueriedView(history))).toEqual([]);
});

test.each([
  ["lost", "an acknowledged write that is not in the log", ({ log }) => log.splice(1, 1)],
  ["doubled", "a write that is in the log twice", ({ log }) => log.push(toY("t"))],
  ["reordered", "two writes in the wrong order", ({ log }) => ([log[0].op, log[1].op] = ["h", "p"])],
  ["stale read", "a load that misses a write", ({ calls }) => (calls[5].tallies = [tallyOf("p", "h", "r", "s")])],
  ["stale read", "a view that is behind what it was asked for", ({ calls }) => (calls[6].tallies = [tallyOf("p")])],
  ["wrong state", "a state that the log never had", ({ calls }) => (calls[5].tallies[0].digest += 1)],
  ["wrong state", "a repeat with another outcome", ({ calls }) => (calls[8].tallies = calls[5].tallies)],
  ["refused but stored", "a refused write in the log", ({ log }) => log.push(toY("refused"))],
  ["invented", "a write that nobody sent", ({ log }) => log.push(toY("stray"))],
  ["invented", "a write that is also in another aggregate", ({ log }) => log.push(toY("p"))],
  ["gap", "a version that is skipped", ({ log }) => (log[4].version = 6)],
  ["torn", "half of a transaction", ({ log }) => log.splice(5, 1)],
  ["workflow", "a timer that never fired", ({ log }) => log.pop()],
  ["view", "a document that differs from a replay", ({ view }) => (view.total = view.x)],
  ["view", "a queried document that differs from a replay", ({ standings }) => (standings.x = standings.y)],
  ["no progress", "a run in which no app finished", ({ finished }) => finished.pop()],
  ["token", "a token that does not grow", ({ terms }) => terms.push({ token: 7, at: 3 })],
  ["unexpected error", "a history that is called corrupt", ({ calls }) => (calls[9].code = "CORRUPT_HISTORY")],
  ["slow recovery", "work that is late to resume", ({ recoveries }) => (recoveries[0].workMs = 5_100)],
])("the checker reports %s for %s", (kind, _, spoil) => {
  const history = soundHistory();
  spoil(history);
  expect(check(history).map((violation) => violation.kind)).toContain(kind);
});

/**
 * The sound history, and then writes that are sent at 200, 210 and so on. `byIndex` finds the ledgers whose count is 1,
 * 4 or 7, highest first and four to a page. So l0, which gets five writes, comes, goes, comes and goes.
 */
function historyWithQueries() {
  const history = soundHistory();
  const versions = {};
  for (const [at, id] of ["l0", "l1", "l2", "l3", "l4", "l0", "l0", "l0", "l0"].entries()) {
    const op = `w${at}`;
    history.calls.push({ call: op, work: "plain", ids: [id], op, begunAt: 200 + 10 * at });
    history.log.push({ type: "ledger", id, version: history.log.filter((entry) => entry.id === id).length + 1, op });
    history.view[id] = added(history.view[id] ?? EMPTY, op);
    history.view.total = added(history.view.total, op);
    for (const [key, value] of Object.entries(standingsOf(history))) versions[`${key}@${value.count}`] = value;
  }
  const page = (names, hasMore) =>
    pageOf(
      names
        .split(" ")
        .filter(Boolean)
        .map((name) => versions[name]),
      hasMore,
    );
  return { history: withQueriedView(history), versions, page };
}

const kindsIn = (history) => [...new Set(check(history).map(({ kind }) => kind))];

// Unless a case says otherwise, the query comes after the fifth write, and ends before the sixth is sent.
test.each([
  [[], "a first page", { names: "l0@1 l1@1 l2@1 l3@1", hasMore: true }],
  [[], "a second page", { previous: "l3@1", names: "l4@1 y@1" }],
  [[], "a page without a document that may have left", { endedAt: 255, names: "l1@1 l2@1 l3@1 l4@1", hasMore: true }],
  [[], "a page that is newer than its after", { endedAt: 275, names: "l0@4 l1@1 l2@1 l3@1", hasMore: true }],
  [
    ["stale query"],
    "a document from before after",
    { after: "w5", endedAt: 255, names: "l0@1 l1@1 l2@1 l3@1", hasMore: true },
  ],
  [["wrong query"], "a missing document", { names: "l0@1 l1@1 l3@1 l4@1", hasMore: true }],
  [["wrong query"], "a document that left only later", { names: "l1@1 l2@1 l3@1 l4@1", hasMore: true }],
  [["wrong query"], "a page that misses the caller's write", { previous: "l3@1", names: "y@1" }],
  [["wrong query"], "a cursor that is missing", { names: "l0@1 l1@1 l2@1 l3@1" }],
  [["wrong query"], "a short page with a cursor", { names: "l0@1 l1@1", hasMore: true }],
  [["wrong query"], "a page that is too long", { names: "l0@1 l1@1 l2@1 l3@1 l4@1 y@1" }],
  [["wrong query"], "a document on two pages", { previous: "l3@1", names: "l3@1 l4@1 y@1" }],
  [["wrong query"], "two versions of a document", { endedAt: 275, names: "l0@4 l0@1 l1@1 l2@1", hasMore: true }],
  [["wrong query"], "documents out of order", { names: "l1@1 l0@1 l2@1 l3@1", hasMore: true }],
  [["wrong query"], "a document that does not match", { endedAt: 255, names: "l0@2 l1@1 l2@1 l3@1", hasMore: true }],
  [["wrong query"], "a write that was not yet sent", { names: "l0@4 l1@1 l2@1 l3@1", hasMore: true }],
  [[], "a count", { count: 6 }],
  [[], "a count without a document that may have left", { endedAt: 255, count: 5 }],
  [["wrong query"], "a count that is too low", { count: 5 }],
  [["wrong query"], "a count that is too high", { endedAt: 999, count: 7 }],
])("the checker of queries reports %j for %s", (kinds, _, { names, hasMore, previous, ...call }) => {
  const { history, versions, page } = historyWithQueries();
  const asked = { call: "q", work: "query", ids: [], query: "byIndex", after: "w4", begunAt: 242, endedAt: 245 };
  history.calls.push({
    ...asked,
    previous: versions[previous],
    page: names && page(names, hasMore),
    tallies: [],
    ...call,
  });
  expect(kindsIn(history)).toEqual(kinds);
});

const [EARLY, GONE, BACK] = ["l0@1 l1@1 l2@1 l3@1", "l1@1 l2@1 l3@1 l4@1", "l0@4 l1@1 l2@1 l3@1"];

test.each([
  [[], "a document that comes and goes", [EARLY, GONE, BACK, GONE]],
  [[], "pages that are skipped", [EARLY, GONE]],
  [["live went back"], "an older version", [BACK, EARLY, GONE]],
  [["live went back"], "a document that had left", [EARLY, GONE, EARLY, GONE]],
  [["wrong query"], "a document that vanishes", [EARLY, "l0@1 l2@1 l3@1 l4@1", GONE]],
  [["live stuck"], "a last page that is old", [EARLY, GONE, BACK]],
  [["live stuck"], "no page at all", []],
])("the checker of live queries reports %j for %s", (kinds, _, pages) => {
  const { history, page } = historyWithQueries();
  history.lives[0].pages = pages.map((names) => ({ ...page(names, true), at: 999 }));
  expect(kindsIn(history)).toEqual(kinds);
});

test.each([
  ["live ended", "a live query that threw", ({ lives }) => (lives[1].ending = "UNAVAILABLE")],
  [
    "wrong query",
    "a document that the log never had",
    ({ lives: [{ pages }] }) => {
      pages.unshift(structuredClone(pages[0]));
      pages[0].documents[0].value.digest++;
    },
  ],
])("the checker reports only %s for %s", (kind, _, spoil) => {
  const { history } = historyWithQueries();
  spoil(history);
  expect(kindsIn(history)).toEqual([kind]);
});

/** The sound history with three persons: one kept, one forgotten, and one whose forgetting got no answer. */
function historyWithKeys() {
  const history = soundHistory();
  const call = (work, id, outcome) => ({ call: `${work} ${id}`, work, ids: [id], begunAt: 200, ...outcome });
  for (const id of ["kept", "gone", "unsure"]) {
    history.calls.push(call("personal", id, { op: id, tallies: [] }));
    history.log.push({ type: "person", id, version: 1, op: id });
  }
  history.calls.push(
    call("forget", "gone", { tallies: [], position: "2" }),
    call("forget", "unsure", { code: "UNAVAILABLE" }),
  );
  history.calls.push(call("search", "all", { tallies: [], position: "1", persons: ["kept", "gone", "unsure"] }));
  const both = (secret) => ({ loaded: secret, viewed: secret });
  return { ...history, secrets: { kept: both(secretOf("kept")), gone: both(FORGOTTEN), unsure: both(FORGOTTEN) } };
}

test.each([
  [[], "a forget without an answer that took effect", "unsure", { loaded: FORGOTTEN }],
  [[], "a forget without an answer that did not", "unsure", { loaded: secretOf("unsure") }],
  [["lost key"], "data that does not decrypt", "kept", { loaded: "MISCONFIGURED" }],
  [["lost key"], "a forgotten person whose load fails", "gone", { loaded: "MISCONFIGURED" }],
  [["lost key"], "a person who is forgotten unasked", "kept", { viewed: FORGOTTEN }],
  [["not forgotten"], "a destroyed key that came back", "gone", { loaded: secretOf("gone") }],
  [["not forgotten"], "a view that keeps a forgotten secret", "gone", { viewed: secretOf("gone") }],
])("the checker reports %j for %s", (kinds, _, person, found) => {
  const history = historyWithKeys();
  Object.assign(history.secrets[person], found);
  expect(check(history).map(({ kind }) => kind)).toEqual(kinds);
});

test("the checker reports a search that finds a person who was forgotten at its after", () => {
  const history = historyWithKeys();
  history.calls.at(-1).position = "2";
  expect(check(history)).toEqual([{ kind: "not forgotten", detail: expect.stringContaining("gone") }]);
});

test("a seed always gives the same power cuts, and a lone server's strike it whole", () => {
  const cuts = (seed, replicas) => Array.from({ length: 20 }, (_, round) => powerCutOf(seed, round, replicas));
  expect(cuts(1, 3)).toEqual(cuts(1, 3));
  expect(cuts(1, 3)).not.toEqual(cuts(2, 3));
  expect(new Set(cuts(1, 3).map(({ scope }) => scope)).size).toBe(3);
  expect(new Set(cuts(1, 1).map(({ scope }) => scope))).toEqual(new Set(["all servers"]));
});

test("write skew is found if a ward is ever left with nobody on call, unless the server allows it", () => {
  const withSwitches = (...doctors) => {
    const history = soundHistory();
    for (const [at, id] of doctors.entries()) {
      const [op, version] = [`switch-${at}`, doctors.slice(0, at + 1).filter((other) => other === id).length];
      history.log.push({ type: "doctor", id, version, op });
      history.calls.push({ call: op, work: "shift", ids: [id], op, begunAt: 500 });
    }
    return history;
  };
  expect(check(withSwitches("ward1-0", "ward2-1", "ward1-0", "ward1-1"))).toEqual([]);
  const skewed = withSwitches("ward1-0", "ward1-1", "ward1-0");
  expect(check(skewed)).toEqual([{ kind: "write skew", detail: expect.stringContaining("switch-1") }]);
  expect(check({ ...skewed, allowsWriteSkew: true })).toEqual([]);
});

test("a run that made no progress fails", () => {
  const kinds = check({
    calls: [],
    terms: [],
    log: [],
    view: {},
    standings: {},
    lives: [],
    finished: [],
    recoveries: [],
  }).map(({ kind }) => kind);
  expect(kinds).toEqual(Array(WORK.length + 2).fill("no progress"));
});

test("a seed always gives the same faults, and another gives others", () => {
  expect(roundOf(1, 1, 3)).toEqual(roundOf(1, 1, 3));
  expect(roundOf(1, 1, 3)).not.toEqual(roundOf(2, 1, 3));
});
