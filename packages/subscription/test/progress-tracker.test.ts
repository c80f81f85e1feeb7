import { setImmediate } from "node:timers/promises";
import { expect, test } from "vitest";
import { ProgressTracker } from "../src/status/progress-tracker.js";
import { deposit, memoryApp, range } from "./fixtures.js";

test("callers that wait for a checkpoint which stands still do not wake each other", async () => {
  const [position] = await deposit(memoryApp(), [1]);
  let reads = 0;
  // Without a pause between the reads, nothing else would ever get a turn.
  const checkpoints = { position: async () => (++reads > 500 ? position : "") };
  const registry = { known: () => ({ build: "a", partitions: 1 }) };
  const tracker = new ProgressTracker("audit", registry, checkpoints, {}, {}, 1_000, new AbortController().signal);
  const stop = new AbortController();
  const waits = [];
  for (const _ of range(1, 8)) {
    waits.push(tracker.waitFor(position, { timeoutMs: Infinity, signal: stop.signal }).catch((error) => error));
    for (const _tick of range(1, 5)) await undefined;
  }
  await setImmediate();
  stop.abort();
  expect((await Promise.all(waits)).map(({ code }) => code)).toEqual(Array(8).fill("ABORTED"));
});
