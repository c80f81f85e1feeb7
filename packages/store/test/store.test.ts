import { setImmediate } from "node:timers/promises";
import { Codecs, positionAt } from "@contrail-es/event";
import { InFlightTracker } from "@contrail-es/runtime";
import { Commits, createStore, memoryLog } from "@contrail-es/store";
import { expect, onTestFinished, test, vi } from "vitest";

function open(log = memoryLog()) {
  const inFlight = new InFlightTracker();
  return { log, inFlight, store: createStore(new Commits(log, new Codecs()), inFlight, 10_000) };
}

const good = { type: "Noted" };
const any = { expectedVersion: "any" };
const nested = (depth) => (depth === 0 ? 1 : [nested(depth - 1)]);
const first = (events) => events[Symbol.asyncIterator]().next();
const withEvent = (event) => (store) => store.append("a", "1", [good, event], any);
const withOptions = (options) => (store) => store.append("a", "1", [good], options);

const calls = {
  append: (store, options) => store.append("a", "1", [good], { ...any, ...options }),
  read: (store, options) => first(store.read("a", "1", options)),
  readAll: (store, options) => first(store.readAll(options)),
  version: (store, options) => store.version("a", "1", options),
  event: (store, options) => store.event("0190a000-0000-7000-8000-000000000000", options),
  stats: (store, options) => store.stats(options),
};

const INVALID_INPUT = [
  ["aggregate type", (store) => store.append("", "1", [good], any)],
  ["aggregate id", (store) => store.append("a", 1, [good], any)],
  ["lone surrogate", (store) => store.append("a", "\ud800", [good], any)],
  ["one or more events", (store) => store.append("a", "1", [], any)],
  ["an array", (store) => store.append("a", "1", good, any)],
  ["Event 2 must be an object", withEvent(null)],
  ["Event 2's type", withEvent({ data: 1 })],
  ['"payload"', withEvent({ ...good, payload: 1 })],
  ["a UUID", withEvent({ ...good, id: "7" })],
  ["Event 2's time", withEvent({ ...good, time: "today" })],
  ["schemaVersion", withEvent({ ...good, schemaVersion: 0 })],
  ["commandId", withEvent({ ...good, commandId: "" })],
  ["data.amount", withEvent({ ...good, data: { amount: NaN } })],
  ["metadata.run", withEvent({ ...good, metadata: { run() {} } })],
  ["expectedVersion must be", withOptions(undefined)],
  ["but is -1", withOptions({ expectedVersion: -1 })],
  ["a plain object", withOptions({ ...any, metadata: new Map() })],
  ["correlationId", withOptions({ ...any, correlationId: 1 })],
  ["fromVersion", (store) => calls.read(store, { fromVersion: 1.5 })],
  ["toVersion", (store) => calls.read(store, { toVersion: "2" })],
  ["options of read", (store) => calls.read(store, null)],
  ["after", (store) => calls.readAll(store, { after: 5 })],
  ["past the end", (store) => calls.readAll(store, { after: positionAt(9, 0) })],
  ["aggregateTypes", (store) => calls.readAll(store, { aggregateTypes: "a" })],
  ["since", (store) => calls.readAll(store, { since: 0 })],
  ["until", (store) => calls.readAll(store, { until: new Date(NaN) })],
  ["The aggregate id", (store) => store.version("a")],
  ["event id", (store) => store.event(7)],
];
const LIMIT_EXCEEDED = [
  ["limit of 128", (store) => store.append("é".repeat(65), "1", [good], any)],
  ["limit of 512", (store) => store.append("a", "x".repeat(513), [good], any)],
  ["limit of 256", withEvent({ type: "x".repeat(257) })],
  ["limit of 10000", (store) => store.append("a", "1", Array(10_001).fill(good), any)],
  ["200 deep", withEvent({ ...good, data: nested(201) })],
  ["limit of 1045504", withEvent({ ...good, data: "x".repeat(2 ** 20) })],
];

for (const [code, cases] of Object.entries({ INVALID_INPUT, LIMIT_EXCEEDED })) {
  test.each(cases)(`${code} says "%s", and nothing is stored`, async (words, call) => {
    const { store, log, inFlight } = open();
    await expect(call(store)).rejects.toMatchObject({ code, message: expect.stringContaining(words) });
    await inFlight.close();
    expect(await log.lastSequence()).toBe(0);
  });
}

test.each(Object.entries(calls))("%s refuses bad options, an aborted signal and a closed app", async (_, call) => {
  const { store, log, inFlight } = open();
  for (const options of [{ misspelt: 1 }, { timeoutMs: 0 }, { timeoutMs: Infinity }, { signal: {} }]) {
    await expect(call(store, options)).rejects.toMatchObject({ code: "INVALID_INPUT" });
  }
  await expect(call(store, { signal: AbortSignal.abort() })).rejects.toMatchObject({ code: "ABORTED" });
  await inFlight.close();
  await expect(call(store, {})).rejects.toMatchObject({ code: "CLOSED" });
  expect(await log.lastSequence()).toBe(0);
});

test("names and nesting that are just at their limits are stored", async () => {
  const { store } = open();
  const [type, id] = ["é".repeat(64), "x".repeat(512)];
  const event = { type: "x".repeat(256), data: nested(200) };
  await store.append(type, id, [event], any);
  expect((await first(store.read(type, id))).value).toMatchObject(event);
});

test("an append whose time ran out while it waited is not sent", async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const { store, log } = open();
  const appended = calls.append(store, { timeoutMs: 10 });
  vi.advanceTimersByTime(11);
  await expect(appended).rejects.toMatchObject({ code: "UNAVAILABLE" });
  expect(await log.lastSequence()).toBe(0);
});

test("many calls can share one signal without a warning from Node", async () => {
  const warned = vi.fn();
  process.on("warning", warned);
  onTestFinished(() => process.off("warning", warned));
  const { store } = open();
  const { signal } = new AbortController();
  await Promise.all(Array.from({ length: 50 }, () => calls.append(store, { signal })));
  await setImmediate();
  expect(warned).not.toHaveBeenCalled();
});
