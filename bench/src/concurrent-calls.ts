import type { Sample } from "./benchmark.js";
import { quantile } from "./statistics.js";

/**
 * Keeps `callers` calls in flight for a time, or for so many `turns`. Each caller passes its own number, and how many
 * calls it has made.
 */
export async function underLoad(
  callers: number,
  seconds: number,
  call: (caller: number, turn: number) => Promise<unknown>,
  turns = Infinity,
): Promise<Sample & { readonly calls: number }> {
  const latencies: number[] = [];
  const start = performance.now();
  const end = start + seconds * 1_000;
  await Promise.all(
    Array.from({ length: callers }, async (_, caller) => {
      for (let turn = 0, before = performance.now(); before < end && turn < turns; turn++) {
        await call(caller, turn);
        const after = performance.now();
        latencies.push(after - before);
        before = after;
      }
    }),
  );
  const perSecond = latencies.length / ((performance.now() - start) / 1_000);
  return { calls: latencies.length, perSecond, p50Ms: quantile(latencies, 0.5), p99Ms: quantile(latencies, 0.99) };
}

/** Makes `count` calls, `callers` at a time. */
export async function inParallel(
  count: number,
  callers: number,
  call: (index: number) => Promise<unknown>,
): Promise<void> {
  let next = 0;
  await Promise.all(
    Array.from({ length: callers }, async () => {
      while (next < count) await call(next++);
    }),
  );
}
