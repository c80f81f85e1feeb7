import { openClient } from "@contrail-es/connection";
import { openLog } from "@contrail-es/store-jetstream";
import { memoryLog } from "contrail-es";
import { logConformance } from "contrail-es/testing";
import { describe, expect, inject, test } from "vitest";
import { newNamespace, recordingLogger } from "../../../test/support/apps.js";
import { deleteNamespace } from "../src/fixture/delete-namespace.js";

const wait = { timeoutMs: 20_000 };

async function onJetStream(servers, replicas) {
  const namespace = newNamespace();
  const client = await openClient({ servers }, namespace, recordingLogger(), wait);
  const log = await openLog(client, replicas, wait);
  expect(log.replicas).toBe(replicas);
  async function close() {
    await client.close(wait);
    await deleteNamespace({ servers }, namespace, recordingLogger());
  }
  return { log, close };
}

/** Uses only every tenth sequence. */
function sparse(log) {
  const spread = (entry) => entry && { ...entry, sequence: entry.sequence * 10 };
  return {
    ...log,
    async append(entry, wait) {
      const sequence = await log.append({ ...entry, after: entry.after / 10 }, wait);
      return sequence && sequence * 10;
    },
    async appendAll(entries, wait) {
      const dense = entries.map((entry) => ({ ...entry, after: entry.after / 10 }));
      return (await log.appendAll(dense, wait))?.map((sequence) => sequence * 10);
    },
    last: async (...args) => spread(await log.last(...args)),
    get: async (sequence, wait) => spread(await log.get(sequence / 10, wait)),
    lastSequence: async (wait) => (await log.lastSequence(wait)) * 10,
    async *scan({ after, through = Infinity, aggregate }, wait) {
      const range = { after: Math.floor(after / 10), through: Math.floor(through / 10), aggregate };
      for await (const batch of log.scan(range, wait)) yield batch.map(spread);
    },
  };
}

describe("in memory", () => logConformance(test, () => ({ log: memoryLog() })));
describe("with gaps between sequences", () => logConformance(test, () => ({ log: sparse(memoryLog()) })));
describe("on JetStream with 1 replica", () => logConformance(test, () => onJetStream(inject("natsUrl"), 1)));
describe("on JetStream with 3 replicas", () => logConformance(test, () => onJetStream(inject("clusterUrls"), 3)));

describe("the suite fails a log that", () => {
  const unguarded = async (log, entry, wait) => {
    const after = (await log.last(entry.aggregateType, entry.aggregateId, wait))?.sequence ?? 0;
    return log.append({ ...entry, after }, wait);
  };
  const appending = (change) => (log) => ({
    append: (entry, wait) => log.append({ ...entry, ...change(entry) }, wait),
  });
  const scanning = (change) => (log) => ({ scan: (range, wait) => log.scan({ ...range, ...change(range) }, wait) });

  const guarding = (change) => (log) => ({
    appendAll: (entries, wait) =>
      log.appendAll(
        entries.map((entry) => ({ ...entry, ...(entry.guarded && change(entry)) })),
        wait,
      ),
  });
  const oneByOne = (log) => ({
    async appendAll(entries, wait) {
      const sequences = [];
      for (const entry of entries) sequences.push(await log.append(entry, wait));
      return sequences.includes(undefined) ? undefined : sequences;
    },
  });

  test.each([
    ["stores part of a batch", "all of its entries or none", oneByOne],
    ["lets batches mix", "no other entry among its own", oneByOne],
    ["ignores read guards", "aggregate that it names", guarding(() => ({ guarded: undefined, after: 0 }))],
    ["allows write skew", "what the other writes", guarding(() => ({ guarded: undefined, after: 0 }))],
    ["writes to what was read", "do not conflict", guarding(({ guarded }) => guarded)],
    ["ignores the guard", "is refused unless", (log) => ({ append: (entry, wait) => unguarded(log, entry, wait) })],
    [
      "checks the guard and writes in two steps",
      "exactly one wins",
      (log) => {
        let writing = Promise.resolve();
        return {
          async append(entry, wait) {
            const last = await log.last(entry.aggregateType, entry.aggregateId, wait);
            if ((last?.sequence ?? 0) !== entry.after) return undefined;
            writing = writing.then(() => unguarded(log, entry, wait));
            return writing;
          },
        };
      },
    ],
    ["reports a stale head", "at once", (log) => ({ lastSequence: async () => (await log.lastSequence()) - 1 })],
    ["rewrites JSON", "very text", appending(({ body }) => ({ body: JSON.stringify(JSON.parse(body)) }))],
    [
      "folds the case of ids",
      "odd types",
      appending(({ aggregateId }) => ({ aggregateId: aggregateId.toLowerCase() })),
    ],
    ["cuts long bodies", "maxBodyBytes", appending(({ body }) => ({ body: body.slice(0, 65_535) }))],
    ["includes `after`", "starts past", scanning(({ after }) => ({ after: Math.max(0, after - 1) }))],
    ["ignores the aggregate", "only its entries", scanning(() => ({ aggregate: undefined }))],
    ["does not follow", "follows new entries", scanning(({ through = 1 }) => ({ through }))],
    ["ignores the signal", "already aborted", (log) => ({ scan: (range) => log.scan(range, wait) })],
    [
      "scans backwards",
      "positions sort",
      (log) => ({
        async *scan(range, wait) {
          for await (const batch of log.scan(range, wait)) yield batch.toReversed();
        },
      }),
    ],
  ])("%s, and still closes it", async (_fault, caughtBy, broken) => {
    const runs = [];
    let closed = 0;
    logConformance(
      (name, run) => name.includes(caughtBy) && runs.push(run),
      () => {
        const log = memoryLog();
        return { log: { ...log, ...broken(log) }, close: () => closed++ };
      },
    );
    expect(runs).toHaveLength(1);
    await expect(runs[0]()).rejects.toMatchObject({ code: "ERR_ASSERTION" });
    expect(closed).toBe(1);
  });
});

test("an open that returns a bare log is told what to return", async () => {
  const runs = [];
  logConformance((_name, run) => runs.push(run), memoryLog);
  await expect(runs[0]()).rejects.toThrow("{ log, close? }");
});
