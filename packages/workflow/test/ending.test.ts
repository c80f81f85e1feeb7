import { memoryLog } from "contrail-es";
import { expect, test } from "vitest";
import { collect, newNamespace, openApp } from "../../../test/support/apps.js";
import { activity, caller, SECOND, start, untilAborted } from "./calling.js";
import { eventually, gate, MINUTE, memoryApp, Pad, range, reaches } from "./fixtures.js";

const onCancel = (state) => [...state, "cancelled"];

test("an instance that has ended has no timers and ignores events, but its last call still answers", async () => {
  const sent = gate();
  const [Mail, seen] = activity(() => sent.opened);
  const act = ({ call, setTimer, end }) => [setTimer("ring", SECOND), call(Mail, null), end()];
  const { workflow, clock, note } = await start(caller([Mail], { act }));
  await note("a");
  await note("a");
  await clock.advance(2 * SECOND);
  expect(await workflow.load("a")).toEqual({ state: [], status: "ended", version: 1, timers: {} });
  await expect(workflow.result("a", { timeoutMs: 20 })).rejects.toMatchObject({ code: "TIMEOUT" });
  sent.open("sent");
  expect([(await workflow.result("a")).state, seen.length]).toEqual([["sent"], 1]);
  expect([await workflow.cancel("a"), await workflow.cancel("nobody")]).toEqual([false, false]);
  expect((await workflow.load("nobody")).version).toBe(0);
});

test("a charge that goes through as it is cancelled is still delivered, and can be refunded", async () => {
  const charged = gate();
  const [Charge, charges] = activity(() => charged.opened);
  const [Refund, refunds] = activity(() => "refunded", { name: "refund" });
  const act = ({ call, setTimer }) => [call(Charge, null), setTimer("ring", SECOND)];
  const onResult = {
    charge: (state, receipt, { call }) => (state.includes("cancelled") && call(Refund, receipt) ? state : [receipt]),
    refund: (state, output) => [...state, output],
  };
  const { workflow, clock, note } = await start(caller([Charge, Refund], { act, onResult, onCancel }));
  await note("a");
  expect([await workflow.cancel("a"), await workflow.cancel("a")]).toEqual([true, true]);
  expect(charges[0].signal.reason.message).toMatch(/cancelled/);
  await clock.advance(2 * SECOND);
  charged.open("r-1");
  expect(await workflow.result("a")).toMatchObject({ state: ["cancelled", "refunded"], status: "cancelled" });
  expect(refunds.map(({ input, signal }) => [input, signal.aborted])).toEqual([["r-1", false]]);
});

test("cancelling gives each open call one failure, which says whether it ever ran", async () => {
  const run = (text, context) => (text === "pausing" ? Promise.reject(new Error("busy")) : untilAborted(text, context));
  const [Charge, seen] = activity(run, { concurrency: 1 });
  const { workflow, clock, note } = await start(caller([Charge], { onCancel }));
  for (const key of ["pausing", "running", "queued"]) await note(key, key);
  const outcomes = [];
  for (const key of ["queued", "pausing", "running"]) {
    await workflow.cancel(key);
    const [first, { kind, attempts, mayHaveTakenEffect }, ...rest] = (await workflow.result(key)).state;
    outcomes.push([first, kind, attempts, mayHaveTakenEffect, ...rest].join(" "));
  }
  await clock.advance(MINUTE);
  expect(outcomes).toEqual(["cancelled cancelled 0 false", "cancelled cancelled 1 true", "cancelled cancelled 1 true"]);
  expect(seen).toHaveLength(2);
});

test("any process can cancel instances and await them, even before their first event is handled", async () => {
  const namespace = newNamespace();
  const [Charge] = activity(untilAborted);
  const definition = caller([Charge], { onCancel });
  const [one, two] = await Promise.all([1, 2].map(() => openApp({ namespace })));
  const [workflow] = await Promise.all([one, two].map((app) => app.workflow(definition, { partitions: 2 })));
  const results = range(1, 20).map(async (n) => {
    await one.aggregate(Pad).execute(`a.${n} *`, "note", "x");
    return [await workflow.cancel(`a.${n} *`), (await workflow.result(`a.${n} *`)).state.length];
  });
  expect(await Promise.all(results)).toEqual(Array(20).fill([true, 2]));
});

test("a request to cancel that times out while the workflow is paused is carried out later", async () => {
  const { workflow, note } = await start(caller([], { act() {}, onCancel }));
  await note("a");
  await workflow.pause();
  await reaches(workflow, "paused");
  await expect(workflow.cancel("a", { timeoutMs: 50 })).rejects.toThrow(/No process has cancelled caller/);
  await workflow.resume();
  expect((await workflow.result("a")).state).toEqual(["cancelled"]);
});

test("result gives up when its signal aborts or the app closes", async () => {
  const { app, workflow } = await start(caller([]));
  const controller = new AbortController();
  const waits = Promise.allSettled([workflow.result("a", { signal: controller.signal }), workflow.result("a")]);
  controller.abort();
  await app.close();
  expect((await waits).map(({ reason }) => reason.code)).toEqual(["ABORTED", "CLOSED"]);
});

test("a stored state is upcast once, and older code then refuses it", async () => {
  const log = memoryLog();
  const counting = (initial, next, upcast) =>
    start(caller([], { initial: () => initial, on: { Noted: next }, upcast }), { app: memoryApp(log) });
  const first = await counting(0, (count) => count + 1, []);
  await first.note("a");
  await first.workflow.stop();
  const upcast = [(count) => ({ count }), ({ count }) => ({ total: count * 10 })];
  const third = await counting({ total: 0 }, ({ total }) => ({ total: total + 1 }), upcast);
  expect(await third.stateOf("a")).toEqual({ total: 10 });
  await third.note("a");
  expect(await third.stateOf("a")).toEqual({ total: 11 });
  expect((await third.stepsOf("a")).map(({ schemaVersion }) => schemaVersion)).toEqual([1, 2]);
  await expect(first.stateOf("a")).rejects.toMatchObject({ code: "UNSUPPORTED_FORMAT" });
});

test("commands inherit the metadata of the event that led to them, by way of timers and calls too", async () => {
  const answer = gate();
  const [Charge] = activity(() => answer.opened);
  const send =
    (text, metadata) =>
    (state, ...rest) => {
      rest.at(-1).execute(Pad, "out", "note", text, { metadata });
      return state;
    };
  function act(actions, text) {
    if (text === "timer") actions.setTimer("ring", SECOND);
    else if (text === "call") actions.call(Charge, null);
    else send("event", { user: "system" })([], actions);
  }
  const handlers = { act, onTimer: { ring: send("timer") }, onResult: { charge: send("call") } };
  const { app, clock, note } = await start(caller([Charge], { ...handlers, inheritMetadata: true }));
  for (const user of ["timer", "call", "other"]) await note("a", user, { metadata: { user, tenant: "t" } });
  await clock.advance(SECOND);
  answer.open();
  await eventually(async () =>
    expect((await collect(app.store.read("pad", "out"))).map(({ data, metadata }) => [data, metadata])).toEqual([
      ["event", { user: "system", tenant: "t" }],
      ["timer", { user: "timer", tenant: "t" }],
      ["call", { user: "call", tenant: "t" }],
    ]),
  );
});

test("without inheritMetadata a command has only its own, and only a step with something new has schema version 2", async () => {
  const act = ({ execute }, text) => execute(Pad, "out", "note", text, text === "own" ? { metadata: { a: 1 } } : {});
  const { app, note, stepsOf } = await start(caller([], { act }));
  for (const text of ["plain", "own", "plain"]) await note("a", text, { metadata: { user: "u" } });
  expect((await collect(app.store.read("pad", "out"))).map(({ metadata }) => metadata)).toEqual([{}, { a: 1 }, {}]);
  expect((await stepsOf("a")).map(({ schemaVersion }) => schemaVersion)).toEqual([1, 1, 2, 2, 2, 2]);
});
