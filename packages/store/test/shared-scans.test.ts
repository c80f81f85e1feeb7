import { setImmediate } from "node:timers/promises";
import { Codecs } from "@contrail-es/event";
import { abortError, ContrailError, Notifier } from "@contrail-es/runtime";
import fc from "fast-check";
import { expect, test } from "vitest";
import { SharedEntry } from "../src/commits/shared-entry.js";
import { Commits, commitOf, memoryLog, SharedScans } from "../src/index.js";

const WINDOW_BYTES = 4_000;

/** A log whose scans count themselves. Each gives as many entries at once as `batchSize` says, or fails if that is 0. */
function storage(batchSize = () => 3) {
  const entries = [];
  const changed = new Notifier();
  const counts = { opened: 0, open: 0 };
  async function* scan({ after }, { signal }) {
    counts.opened++;
    counts.open++;
    try {
      for (;;) {
        if (signal.aborted) throw abortError(signal);
        const next = entries.findIndex(({ sequence }) => sequence > after);
        if (next < 0) {
          await changed.next(signal);
          continue;
        }
        const batch = entries.slice(next, next + batchSize());
        if (batch.length === 0) throw new ContrailError("UNAVAILABLE", "The storage is down.");
        after = batch.at(-1).sequence;
        yield batch;
      }
    } finally {
      counts.open--;
    }
  }
  const append = (count, { bytes = 10, step = 1 } = {}) => {
    for (let n = 0; n < count; n++) {
      const sequence = (entries.at(-1)?.sequence ?? 0) + step;
      entries.push({ sequence, aggregateType: "t", aggregateId: "a", body: "x".repeat(bytes) });
    }
    changed.notify();
  };
  return { entries, counts, append, scans: new SharedScans(scan, WINDOW_BYTES) };
}

/** A reader that takes a batch for each credit that it is given. After a failure it starts again where it was. */
function readerOf(scans, after, { credits = Infinity, timeoutMs = 1_000 } = {}) {
  const stop = new AbortController();
  const credited = new Notifier();
  const [seen, errors] = [[], []];
  const done = (async () => {
    while (!stop.signal.aborted) {
      try {
        for await (const entries of scans.scan({ after: seen.at(-1) ?? after }, { timeoutMs, signal: stop.signal })) {
          seen.push(...entries.map(({ sequence }) => sequence));
          for (credits--; credits <= 0; ) await credited.next(stop.signal);
        }
      } catch (error) {
        errors.push(error.code);
        await setImmediate();
      }
    }
  })();
  const allow = (count) => {
    credits = count;
    credited.notify();
  };
  const leave = () => {
    stop.abort();
    return done;
  };
  return { after, seen, errors, allow, leave };
}

const leaveAll = (readers) => Promise.all(readers.map((reader) => reader.leave()));

test("readers that start together far behind share one scan", async () => {
  const { scans, append, counts } = storage();
  append(300);
  const readers = Array.from({ length: 16 }, () => readerOf(scans, 0));
  await setImmediate();
  expect(readers.map(({ seen }) => seen.length)).toEqual(Array(16).fill(300));
  await leaveAll(readers);
  expect(counts).toEqual({ opened: 1, open: 0 });
});

test("a blocked reader holds up no other, costs bounded memory, and later shares again", async () => {
  const { scans, append, counts } = storage(() => 1);
  const readers = [readerOf(scans, 0), readerOf(scans, 0, { credits: 1 })];
  for (let n = 0; n < 50; n++) {
    append(1, { bytes: 1_000 });
    await setImmediate();
    expect(scans.bytes).toBeLessThan(WINDOW_BYTES + 1_300);
  }
  expect(readers.map(({ seen }) => seen.length)).toEqual([50, 1]);
  readers[1].allow(Infinity);
  await setImmediate();
  expect(readers[1].seen).toEqual(readers[0].seen);
  expect(counts).toEqual({ opened: 2, open: 1 });
  await leaveAll(readers);
});

test("a new reader does not get a removed entry from what is kept for another reader", async () => {
  const { scans, append, entries } = storage(() => 1);
  const readers = [readerOf(scans, 0), readerOf(scans, 0, { credits: 1 })];
  append(5);
  await setImmediate();
  entries.splice(3, 1);
  readers.push(readerOf(scans, 0));
  await setImmediate();
  expect(readers[2].seen).toEqual([1, 2, 3, 5]);
  await leaveAll(readers);
});

test("a failure reaches each reader that waits, and an abort only its own reader", async () => {
  let size = 1;
  const { scans, append, counts } = storage(() => size++);
  const readers = [0, 0, 0].map((after) => readerOf(scans, after));
  await readers[0].leave();
  expect(counts).toEqual({ opened: 1, open: 1 });
  size = 0;
  append(1);
  await expect.poll(() => readers.map(({ seen }) => seen), { interval: 1 }).toEqual([[], [1], [1]]);
  expect(readers.map(({ errors }) => errors)).toEqual([["ABORTED"], ["UNAVAILABLE"], ["UNAVAILABLE"]]);
  await leaveAll(readers);
});

test("readers with different time limits do not share a scan", async () => {
  const { scans, counts } = storage();
  const readers = [1_000, 1_000, 5].map((timeoutMs) => readerOf(scans, 0, { timeoutMs }));
  expect(counts.open).toBe(2);
  await leaveAll(readers);
});

test("however readers join, stall and leave, each gets every entry once and in order, and they end on one scan", async () => {
  const step = fc.record({
    kind: fc.constantFrom("append", "append", "join", "leave", "allow", "allow", "turn"),
    which: fc.nat(1_000),
    amount: fc.integer({ min: 1, max: 12 }),
    ticks: fc.nat(8),
  });
  const sizes = fc.array(fc.nat(9), { maxLength: 12 });
  const property = fc.asyncProperty(fc.array(step, { maxLength: 80, size: "max" }), sizes, async (steps, sizes) => {
    let calls = 0;
    const { scans, append, entries, counts } = storage(() => sizes[calls++ % (sizes.length + 1)] ?? 4);
    const [active, all] = [[], []];
    for (const { kind, which, amount, ticks } of steps) {
      const last = entries.at(-1)?.sequence ?? 0;
      if (kind === "append") append(amount, { bytes: which % 300, step: which % 7 === 0 ? 3 : 1 });
      if (kind === "join") {
        all.push(readerOf(scans, which % 2 ? last : which % (last + 1), { credits: amount > 6 ? Infinity : amount }));
        active.push(all.at(-1));
      }
      if (kind === "leave") void active.splice(which % active.length, 1)[0]?.leave();
      if (kind === "allow") active[which % active.length]?.allow(amount);
      if (kind === "turn") await setImmediate();
      for (let tick = 0; tick < ticks; tick++) await undefined;
      expect(scans.bytes).toBeLessThanOrEqual(WINDOW_BYTES + active.length * 9 * (256 + 300));
    }
    for (const reader of active) reader.allow(Infinity);
    append(1);
    const end = entries.at(-1).sequence;
    for (let turn = 0; turn < 2_000 && active.some(({ seen }) => seen.at(-1) !== end); turn++) await setImmediate();
    await setImmediate();

    for (const reader of all) {
      const expected = entries.map(({ sequence }) => sequence).filter((sequence) => sequence > reader.after);
      expect(reader.seen).toEqual(active.includes(reader) ? expected : expected.slice(0, reader.seen.length));
    }
    expect(counts.open).toBe(Math.min(1, active.length));
    await leaveAll(all);
    expect([counts.open, scans.bytes]).toEqual([0, 0]);
  });
  await fc.assert(property, { seed: 17, numRuns: 150 });
});

test("events that are decoded from a shared commit equal those of a lone reader, and share no object", () => {
  const commits = new Commits(memoryLog(), new Codecs());
  const objectsIn = (value) =>
    typeof value === "object" && value !== null ? [value, ...Object.values(value).flatMap(objectsIn)] : [];
  const check = (data) => {
    const event = `{"id":"e","type":"T","time":"2026-01-01T00:00:00.000Z","data":${data},"metadata":{"m":${data}}}`;
    const body = `{"format":1,"number":1,"version":1,"events":[${event}]}`;
    const entry = { sequence: 1, aggregateType: "t", aggregateId: "a", body };
    const shared = new SharedEntry(entry);
    const [alone, first, second] = [entry, shared, shared].map((one) => commits.recordedEvent(commitOf(one), 0));
    expect(JSON.stringify([first, second])).toBe(JSON.stringify([alone, alone]));
    expect(objectsIn(first).filter((object) => objectsIn(second).includes(object))).toEqual([]);
  };
  fc.assert(fc.property(fc.json(), check), { seed: 17, examples: [['{"__proto__":{"a":[{}]}}']] });
});
