import { type LogEntry, positionAfter } from "@contrail-es/event";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { WriteBehind } from "../src/delivery/write-behind.js";

const wait = { timeoutMs: 1_000 };
const CHUNK = 250;

beforeEach(() => void vi.useFakeTimers({ toFake: ["performance"] }));
afterEach(() => void vi.useRealTimers());

/** Follows a log whose end is always `gap` commits away, and tells after how many milliseconds a write is due. */
async function firstWriteAfter(gap: number, chunkMs: number): Promise<number> {
  let reached = 0;
  const writeBehind = new WriteBehind({
    effects: { writes: 1, events: 1, isFull: false, write: async () => {} },
    log: { lastSequence: async () => reached + gap },
    outOfTime: new AbortController().signal,
    onHeld() {},
  });
  const startedAt = performance.now();
  do {
    const entries = Array.from({ length: CHUNK }, () => ({ sequence: ++reached }) as LogEntry);
    expect(await writeBehind.mayHold(entries, CHUNK, wait)).toBe(true);
    vi.advanceTimersByTime(chunkMs);
    await writeBehind.afterChunk(entries, CHUNK, positionAfter(reached), wait);
  } while (!writeBehind.isDue);
  return performance.now() - startedAt;
}

test("a view that keeps up with a busy log writes at once, though many events are always on their way", async () => {
  expect(await firstWriteAfter(1_000, 50)).toBe(250);
});

test("a view that stays seconds behind a busy log holds its documents for up to a minute", async () => {
  expect(await firstWriteAfter(1_000, 1_000)).toBe(60_000);
});
