import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { freshName, type Sample } from "../benchmark.js";
import { type Call, underLoad } from "../concurrent-calls.js";
import { type Aggregate, depositAt, HISTORIES, type History, idOf, type Layout } from "./layout.js";
import { bytesRead, peakResidentBytes, residentBytes } from "./process-usage.js";
import type { LargeStore, StoreClient } from "./store.js";

const MANY = 32;
const CALLERS = [1, MANY];
// Few, because each call on a cold server warms it for the next.
const coldCalls = (callers: number): number => (callers === 1 ? 8 : 2 * callers);
const MAX_WARM_CALLS = 4_000;
const IDLE_MS = 1_000;

/** What a server needs for a log of some size. */
export interface Footprint {
  readonly commits: number;
  readonly aggregates: number;
  /** For the commits since the size before. */
  readonly fillSeconds: number;
  readonly diskBytes: number;
  readonly restartSeconds: number;
  readonly idleBytes: number;
}

/** One kind of call on the large log. */
export interface Timing extends Sample {
  readonly work: string;
  readonly calls: number;
  readonly slowestMs: number;
  readonly bytesReadPerCall: number;
  readonly bytesFromDiskPerCall: number;
  /** The server's, since its last restart. */
  readonly peakBytes: number;
}

/** Fills the log, and measures the server at each of its stages. */
export async function* fill(store: LargeStore, layout: Layout): AsyncIterable<Footprint> {
  for (const commits of store.stages) {
    const start = performance.now();
    await store.fillThrough(commits);
    const fillSeconds = (performance.now() - start) / 1_000;
    const restartSeconds = await store.restart();
    await sleep(IDLE_MS);
    const idleBytes = residentBytes(store.pid);
    const aggregates = commits === 0 ? 0 : layout.aggregatesOf(10) + layout.aggregatesOf(40);
    yield { commits, aggregates, fillSeconds, restartSeconds, idleBytes, diskBytes: await store.diskBytes() };
  }
}

/** Every timing on a filled log. Each has a new client, and each first load or command has an untouched aggregate. */
export async function* timeCalls(store: LargeStore, layout: Layout, seconds: number): AsyncIterable<Timing> {
  async function timed(work: string, run: () => ReturnType<typeof underLoad>): Promise<Timing> {
    const before = bytesRead(store.pid);
    const sample = await run();
    const after = bytesRead(store.pid);
    return {
      work,
      ...sample,
      bytesReadPerCall: (after.asked - before.asked) / sample.calls,
      bytesFromDiskPerCall: (after.fromDisk - before.fromDisk) / sample.calls,
      peakBytes: peakResidentBytes(store.pid),
    };
  }

  /** Makes one call for each aggregate. */
  async function callEach(
    work: string,
    callers: number,
    aggregates: readonly Aggregate[],
    method: "load" | "deposit",
  ): Promise<Timing> {
    const expected = aggregates.map((each) => (method === "load" ? layout.balanceOf(each) : each.history + 1));
    await using client = await store.connect(callers);
    const call: Call = async (caller, turn) => {
      const index = turn * callers + caller;
      assert.equal(await client[method](idOf(aggregates[index] as Aggregate)), expected[index]);
    };
    const title = `${work}, ${callers === 1 ? "one caller" : `${callers} callers`}`;
    return await timed(title, () => underLoad(callers, Infinity, call, aggregates.length / callers));
  }

  async function* loads(history: History, callers: number, state: "cold" | "warm"): AsyncIterable<Timing> {
    const most = Math.min(layout.aggregatesOf(history) / 10, callers === 1 ? MAX_WARM_CALLS / 10 : MAX_WARM_CALLS);
    const aggregates = layout.pick(
      history,
      state === "cold" ? coldCalls(callers) : callers * Math.floor(most / callers),
    );
    for (const which of ["First", "Second"]) {
      await (state === "cold" ? store.restart() : store.warmUp());
      yield await callEach(`${which} load of ${history} commits, ${state}`, callers, aggregates, "load");
    }
  }

  for (const state of ["cold", "warm"] as const) {
    for (const history of HISTORIES) for (const callers of CALLERS) yield* loads(history, callers, state);
  }
  for (const history of HISTORIES) {
    for (const callers of CALLERS) {
      await store.restart();
      const aggregates = layout.pick(history, coldCalls(callers));
      yield await callEach(`Command after ${history} commits, cold`, callers, aggregates, "deposit");
    }
  }

  await store.restart();
  {
    await using client = await store.connect(2);
    await underLoad(1, Infinity, appender(client), 200);
    yield await timed("Append, one writer", () => underLoad(1, seconds, appender(client)));

    const cold = layout.pick(40, coldCalls(1)).map((each) => ({ id: idOf(each), balance: layout.balanceOf(each) }));
    yield await timed("Append, one writer, beside cold loads of 40 commits", async () => {
      const loaded = new AbortController();
      const loadAll = async (): Promise<void> => {
        for (const { id, balance } of cold) assert.equal(await client.load(id), balance);
      };
      const writing = underLoad(1, Infinity, appender(client), Infinity, loaded.signal);
      return (await Promise.all([writing, loadAll().finally(() => loaded.abort())]))[0];
    });
  }
  await using client = await store.connect(64);
  yield await timed("Append, 64 writers", () => underLoad(64, seconds, appender(client)));
}

/** Each caller appends to a new aggregate of its own. */
function appender(client: StoreClient): Call {
  const name = freshName();
  let appends = 0;
  return (caller, turn) => client.append(`${name}-${caller}`, turn, depositAt(++appends));
}
