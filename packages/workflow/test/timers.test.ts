import { ContrailError, inMemory } from "contrail-es";
import { manualClock } from "contrail-es/testing";
import { expect, onTestFinished, test } from "vitest";
import { newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";
import { DueQueue } from "../src/timers/due-queue.js";
import {
  Checkout,
  eventually,
  MINUTE,
  memoryApp,
  notesOf,
  Order,
  Pad,
  place,
  quickly,
  range,
  scripted,
  tappedLog,
  tell,
  typesOf,
} from "./fixtures.js";

const Timed = scripted(({ setTimer, cancelTimer }, text) => {
  const [name, ms] = text.split(" ");
  if (ms) setTimer(name, Number(ms));
  else cancelTimer(name);
});

test.each([
  ["fire in order, each at its time", ["b 20", "a 10"], ["a at 10", "b at 20"]],
  ["that are due together both fire", ["a 10", "b 10"], ["a at 10", "b at 10"]],
  ["can be put off", ["a 10", "a 30"], ["a at 30"]],
  ["can be brought forward", ["a 30", "a 10"], ["a at 10"]],
  ["can be cancelled, set or not", ["b", "a 10", "b 20", "a"], ["b at 20"]],
  ["round a fraction up", ["a 10.1"], ["a at 11"]],
])("timers %s", async (_what, orders, fired) => {
  const [app, clock] = [memoryApp(), manualClock(new Date(0))];
  const script = await app.workflow(Timed, { clock });
  for (const order of orders) await script.waitFor(await tell(app, order));
  await clock.advance(100);
  expect(await notesOf(app)).toEqual(fired);
  expect((await script.load("in")).timers).toEqual({});
});

test("a timer that sets itself again fires once for each period that the clock passes", async () => {
  const [app, clock] = [memoryApp(), manualClock(new Date(0))];
  const a = (state, { setTimer, now }) => setTimer("a", 10) ?? [...state, now.getTime()];
  const script = await app.workflow(
    scripted(({ setTimer }) => setTimer("a", new Date(10)), { onTimer: { a } }),
    { clock },
  );
  await script.waitFor(await tell(app, "go"));
  await clock.advance(35);
  expect((await script.load("in")).state).toEqual(["go", 10, 20, 30]);
});

test("by the wall clock a timer is not early, and one that is years away does not fire", async () => {
  const app = memoryApp();
  await app.workflow(Timed);
  await tell(app, `b ${2 ** 37}`);
  const before = Date.now();
  await tell(app, "a 40");
  await eventually(async () => expect(await notesOf(app)).toEqual([expect.stringMatching(/^a at/)]));
  expect(Number((await notesOf(app))[0].slice(5))).toBeGreaterThanOrEqual(before + 40);
});

test("timers that fell due while nothing ran fire late, after the payments that came meanwhile", async () => {
  const [namespace, clock] = [newNamespace(), manualClock()];
  const first = await openApp({ namespace });
  const checkout = await first.workflow(Checkout, { clock });
  await place(first, "paid");
  await checkout.waitFor(await place(first, "un.paid é"));
  await checkout.stop();
  await first.aggregate(Order).execute("paid", "pay", {});
  await clock.advance(10 * MINUTE);

  const second = await openApp({ namespace });
  await second.workflow(Checkout, { clock });
  await eventually(async () => expect(await typesOf(second, "stock", "un.paid é")).toEqual(["Reserved", "Released"]));
  expect(await typesOf(second, "$workflow:checkout", "paid")).not.toContain("TimerFired");
});

test("a timer fires in a partition that is always further behind than one call may wait", async () => {
  const { log, tap } = tappedLog();
  const app = inMemory({ log, logger: recordingLogger(), timeoutMs: 30 });
  onTestFinished(() => app.close({ timeoutMs: 1_000 }));
  const writer = memoryApp(log);
  // Each step takes longer than the deadline, and two more events are always waiting.
  tap.around = async (entry, append) => {
    if (entry.aggregateType === "$workflow:script" && entry.aggregateId === "in") {
      await tell(writer, "b");
      await new Promise((resolve) => setTimeout(resolve, 70));
    }
    return append();
  };
  await tell(writer, "a 0");
  await app.workflow(Timed);
  await eventually(async () => expect(await notesOf(writer)).toHaveLength(1));
});

test("a timer whose handler throws shows in the status and is retried, while other instances go on", async () => {
  const [app, clock] = [memoryApp(), manualClock()];
  let broken = true;
  const a = (state, { key, execute }) => {
    if (broken && key === "bad") throw new Error("not yet");
    return execute(Pad, "out", "note", key) ?? state;
  };
  const key = ({ aggregateId, data }) => (aggregateId === "in" ? data : undefined);
  const Script = scripted(({ setTimer }) => setTimer("a", 10), { key, onTimer: { a } });
  const script = await app.workflow(Script, { clock, backoff: quickly });
  await tell(app, "bad");
  await script.waitFor(await tell(app, "good"));
  await clock.advance(10);
  expect(await notesOf(app)).toEqual(["good"]);
  expect(await script.status()).toMatchObject({
    state: "running",
    lastError: { message: expect.stringMatching(/not yet/) },
  });
  broken = false;
  await clock.advance(100);
  expect(await notesOf(app)).toEqual(["good", "bad"]);
});

test("a timer that the storage refuses for good shows in the status", async () => {
  const [{ log, tap }, clock] = [tappedLog(), manualClock()];
  const app = memoryApp(log);
  const script = await app.workflow(Timed, { clock });
  await script.waitFor(await tell(app, "a 10"));
  tap.around = () => Promise.reject(new ContrailError("LIMIT_EXCEEDED", "The store is full."));
  await clock.advance(10);
  expect((await script.status()).lastError.message).toMatch(/The store is full/);
});

test("no timer fires while the workflow is paused", async () => {
  const [app, clock] = [memoryApp(), manualClock(new Date(0))];
  const script = await app.workflow(Timed, { clock });
  await script.waitFor(await tell(app, "a 10"));
  await script.pause();
  await clock.advance(50);
  expect(await notesOf(app)).toEqual([]);
  await script.resume();
  await eventually(async () => expect(await notesOf(app)).toEqual(["a at 50"]));
});

test("the queue of due keys agrees with a sorted list", () => {
  let seed = 7;
  const below = (limit) => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed % limit;
  };
  const [queue, model] = [new DueQueue(), new Map()];
  for (const _round of range(1, 20)) {
    for (const _change of range(1, 2_000)) {
      const [key, at] = [`k${below(200)}`, below(5) === 0 ? undefined : below(1_000)];
      queue.set(key, at);
      if (at === undefined) model.delete(key);
      else model.set(key, at);
    }
    const [now, limit] = [below(1_000), below(100)];
    const due = [...model.values()].filter((at) => at <= now).sort((a, b) => a - b);
    const taken = queue.take(now, limit);
    expect(taken.map((key) => model.get(key))).toEqual(due.slice(0, limit));
    for (const key of taken) model.delete(key);
    expect(queue.next).toBe(Math.min(...model.values()));
  }
});
