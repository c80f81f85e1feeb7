import type { Sample } from "./benchmark.js";
import { quantile } from "./statistics.js";

/** One call of a benchmark. It is given the number of its caller, and how many calls that caller has made. */
export type Call = (caller: number, turn: number) => Promise<unknown>;

/** Keeps `callers` calls in flight for a time, for so many `turns`, or until `signal` aborts. */
export async function underLoad(
  callers: number,
  seconds: number,
  call: Call,
  turns = Infinity,
  signal?: AbortSignal,
): Promise<Sample & { readonly calls: number; readonly slowestMs: number }> {
  const latencies: number[] = [];
  const start = performance.now();
  const end = start + seconds * 1_000;
  await Promise.all(
    Array.from({ length: callers }, async (_, caller) => {
      for (let turn = 0, before = performance.now(); before < end && turn < turns && !signal?.aborted; turn++) {
        await call(caller, turn);
        const after = performance.now();
        latencies.push(after - before);
        before = after;
      }
    }),
  );
  const perSecond = latencies.length / ((performance.now() - start) / 1_000);
  const [p50Ms, p99Ms] = [quantile(latencies, 0.5), quantile(latencies, 0.99)];
  return { calls: latencies.length, perSecond, p50Ms, p99Ms, slowestMs: latencies.reduce((a, b) => Math.max(a, b), 0) };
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
