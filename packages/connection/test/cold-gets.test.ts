import { setImmediate } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { ColdGets } from "../src/jetstream/cold-gets.js";

const range = (count) => [...Array(count).keys()];

/** Gets on a stream of messages of 1 KB. Each stays in `sent` until it is answered. */
function streamOf(messages) {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance"] });
  onTestFinished(() => void vi.useRealTimers());
  const state = { messages, bytes: messages * 1_024, last_seq: messages };
  const gets = new ColdGets({ latestInfo: { state }, knownSequence: messages, timeoutError: () => new Error("Late.") });
  const sent = new Map();
  const load = (sequences, wait = { timeoutMs: 10_000 }) =>
    Promise.all(sequences.map((at) => gets.run(at, wait, () => new Promise((resolve) => sent.set(at, resolve)))));
  /** Answers all that was sent, round by round, and gives the rounds. */
  async function rounds() {
    const all = [];
    for (await setImmediate(); sent.size > 0; await setImmediate()) {
      all.push([...sent.keys()]);
      for (const answer of sent.values()) answer();
      sent.clear();
    }
    return all;
  }
  return { load, rounds, sent };
}

const scattered = (count, from = 0) => range(count).map((index) => (from + index) * 10_000);

test("a load reads cold blocks one at a time, and again all at once while they are warm", async () => {
  const { load, rounds } = streamOf(1_000_000);
  load(scattered(10));
  expect(await rounds()).toHaveLength(10);
  load(scattered(10));
  expect(await rounds()).toHaveLength(1);
  vi.advanceTimersByTime(10_000);
  load(scattered(10));
  expect(await rounds()).toHaveLength(10);
});

test("gets on a small stream do not wait, and those in one block wait only for the first", async () => {
  const small = streamOf(20_000);
  small.load([1, 9_000, 19_000]);
  expect(await small.rounds()).toHaveLength(1);
  const large = streamOf(1_000_000);
  large.load(range(50));
  expect((await large.rounds()).map((round) => round.length)).toEqual([1, 49]);
});

test("many loads read two cold blocks at once, and a short one does not wait for the long ones to end", async () => {
  const { load, rounds } = streamOf(1_000_000);
  for (const from of [0, 20, 40]) load(scattered(20, from));
  load([990_000]);
  const all = await rounds();
  expect(Math.max(...all.map((round) => round.length))).toBe(2);
  expect([all[1].includes(990_000), all.flat().length]).toEqual([true, 61]);
});

test("a get that is lost gives up its turn, and so does a caller whose time runs out", async () => {
  const { load, sent } = streamOf(1_000_000);
  for (const at of scattered(2)) load([at]);
  const late = expect(load([500_000], { timeoutMs: 10 })).rejects.toThrow("Late.");
  for (const at of scattered(2, 2)) load([at]);
  await vi.advanceTimersByTimeAsync(300);
  await late;
  expect([...sent.keys()]).toEqual(scattered(4));
});

test("a get that is lost does not hold up the same load's other gets until it times out", async () => {
  const { load, sent } = streamOf(1_000_000);
  load(scattered(3));
  await vi.advanceTimersByTimeAsync(300);
  expect([...sent.keys()]).toEqual(scattered(2));
});
