import { expect, test } from "vitest";
import { check } from "../../faults/check.js";
import { FORGOTTEN, secretOf, WORK } from "../../faults/history.js";
import { powerCutOf } from "../../faults/power-cut.js";
import { roundOf } from "../../faults/schedule.js";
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
  ].map((call, at) => ({ call: `c${at}`, begunAt: 10 * at + 1, endedAt: 10 * at + 5, ...call }));
  const entries = (type, id, ...own) => own.map((op, at) => ({ type, id, version: at + 1, op }));
  const steps = ["o/reserve", "o/expire"];
  return {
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
}

const toY = (op) => ({ type: "ledger", id: "y", version: 2, op });

test("a sound history has no violation", () => {
  expect(check(soundHistory())).toEqual([]);
});

test("a write whose outcome is unknown may be stored", () => {
  const history = soundHistory();
  history.log.push(toY("unknown"));
  Object.assign(history.view, { y: tallyOf("t", "unknown"), total: added(history.view.total, "unknown") });
  expect(check(history)).toEqual([]);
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
  ["token", "a token that does not grow", ({ terms }) => terms.push({ token: 7, at: 3 })],
  ["unexpected error", "a history that is called corrupt", ({ calls }) => (calls[9].code = "CORRUPT_HISTORY")],
  ["slow recovery", "work that is late to resume", ({ recoveries }) => (recoveries[0].workMs = 5_100)],
])("the checker reports %s for %s", (kind, _, spoil) => {
  const history = soundHistory();
  spoil(history);
  expect(check(history).map((violation) => violation.kind)).toContain(kind);
});

/** The sound history with three persons: one kept, one forgotten, and one whose forgetting got no answer. */
function historyWithKeys() {
  const history = soundHistory();
  const call = (work, id, outcome) => ({ call: `${work} ${id}`, work, ids: [id], begunAt: 200, ...outcome });
  for (const id of ["kept", "gone", "unsure"]) {
    history.calls.push(call("personal", id, { op: id, tallies: [] }));
    history.log.push({ type: "person", id, version: 1, op: id });
  }
  history.calls.push(call("forget", "gone", { tallies: [] }), call("forget", "unsure", { code: "UNAVAILABLE" }));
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

test("a seed always gives the same power cuts, and a lone server's strike it whole", () => {
  const cuts = (seed, replicas) => Array.from({ length: 20 }, (_, round) => powerCutOf(seed, round, replicas));
  expect(cuts(1, 3)).toEqual(cuts(1, 3));
  expect(cuts(1, 3)).not.toEqual(cuts(2, 3));
  expect(new Set(cuts(1, 3).map(({ scope }) => scope)).size).toBe(3);
  expect(new Set(cuts(1, 1).map(({ scope }) => scope))).toEqual(new Set(["all servers"]));
});

test("a run that made no progress fails", () => {
  const kinds = check({ calls: [], terms: [], log: [], view: {}, recoveries: [] }).map(({ kind }) => kind);
  expect(kinds).toEqual(Array(WORK.length + 1).fill("no progress"));
});

test("a seed always gives the same faults, and another gives others", () => {
  expect(roundOf(1, 1, 3)).toEqual(roundOf(1, 1, 3));
  expect(roundOf(1, 1, 3)).not.toEqual(roundOf(2, 1, 3));
});
