import { startCluster, startServer } from "contrail-es/server";
import { expect, inject, onTestFinished, test, vi } from "vitest";
import { importFile } from "../../packages/cli/src/transfer/index.js";
import { BulkPolicy } from "../../packages/cli/src/transfer/storing/bulk-policy.js";
import { expectImported, fileOf, logOn, wait, watchedLog } from "../../packages/cli/test/bulk.js";
import { mayTearBatches } from "../../packages/store-jetstream/src/index.js";
import { administer, note } from "../../packages/store-jetstream/test/admin.js";
import { newNamespace, openApp } from "../support/apps.js";

vi.setConfig({ testTimeout: 180_000 });
const cluster = inject("clusterUrls");

test.each([1, 100, 10_000])("10,000 commits of %i aggregates take few writes", async (aggregates) => {
  // A busy machine would shrink the batches, so each is reported as quick.
  const { noteStored } = BulkPolicy.prototype;
  const spy = vi.spyOn(BulkPolicy.prototype, "noteStored").mockImplementation(function (count, _, guardedLogEnd) {
    noteStored.call(this, count, 0, guardedLogEnd);
  });
  onTestFinished(() => spy.mockRestore());
  const { namespace } = await administer(cluster);
  const { log, counts } = await watchedLog(cluster[0], namespace);
  expect(await importFile(log, await fileOf(10_000, aggregates), { wait })).toEqual({ imported: 10_000, skipped: 0 });
  console.log(aggregates, counts);
  // A reply that is late is followed by a second sending.
  expect(counts.writes).toBeLessThan(30);
  expect(counts.requests).toBeLessThan(100);
  await expectImported(log, 10_000);
});

test("a lone server gets batches only if a power cut cannot tear them", async () => {
  const { namespace, info } = await administer();
  const { log, counts } = await watchedLog(inject("natsUrl"), namespace);
  await importFile(log, await fileOf(300, 7), { wait });
  expect(counts.batches === 0).toBe(mayTearBatches(await info()));
  await expectImported(log, 300);
});

test.each([1, 10])(
  "servers that take %i messages in a batch, each of 8 KB at most, get the whole file",
  async (most) => {
    await using servers = await startCluster({
      sync: false,
      config: `max_payload: 8KB\njetstream { limits { batch { max_msgs: ${most} } } }`,
    });
    const { log, counts } = await watchedLog(servers.urls[0]);
    const path = await fileOf(400, 7, "x".repeat(4_900));
    expect(await importFile(log, path, { wait })).toEqual({ imported: 400, skipped: 0 });
    if (most > 1) expect(counts.batches).toBeLessThan(100);
    await expectImported(log, 400);
  },
);

test("a log that fills up stops the import at a whole batch, and says so", async () => {
  await using server = await startServer({ sync: false });
  const { namespace, makeStream } = await administer(server.url);
  await makeStream({ max_msgs: 100, discard: "new" });
  const log = await logOn(server.url, namespace);
  const error = await importFile(log, await fileOf(300, 7), { wait }).catch((error) => error);
  const stored = await log.lastSequence(wait);
  expect(error).toMatchObject({ code: "LIMIT_EXCEEDED", message: expect.stringContaining(`stored ${stored} events`) });
  await expectImported(log, stored);
});

test.each([1, 50])("an import of %i aggregates finishes among busy writers", async (aggregates) => {
  const namespace = newNamespace();
  const [log, app] = [await logOn(cluster, namespace), await openApp({ servers: cluster, namespace, ...wait })];
  let busy = true;
  const writers = ["1", "2", "3", "4"].map(async (id) => {
    while (busy) await note(app, id);
  });
  const result = await importFile(log, await fileOf(1_000, aggregates), { wait }).finally(() => {
    busy = false;
  });
  await Promise.all(writers);
  expect(result).toEqual({ imported: 1_000, skipped: 0 });
  await expectImported(log, 1_000);
});

test.each([1, 50, 3_000])("three imports of %i aggregates at once store each commit once", async (aggregates) => {
  const [namespace, path] = [newNamespace(), await fileOf(3_000, aggregates)];
  const logs = [];
  for (const url of cluster) logs.push(await logOn(url, namespace));
  const results = await Promise.all(logs.map((log) => importFile(log, path, { wait })));
  for (const { imported, skipped } of results) expect(imported + skipped).toBe(3_000);
  await expectImported(logs[0], 3_000);
});

test.each([1, 50, 3_000])("lost messages and cut sockets leave %i aggregates whole and counted", async (aggregates) => {
  const { log, proxy } = await watchedLog(cluster[0]);
  const drops = [];
  const faults = [
    () => drops.push(proxy.dropReply('"batch"')),
    () => drops.push(proxy.dropRequest(({ headers }) => headers.includes("Nats-Batch-Sequence: 5\r"))),
    () => drops.push(proxy.dropRequest(({ headers }) => headers.includes("Nats-Batch-Commit"))),
    () => proxy.cut(),
  ];
  let batches = 0;
  proxy.onRequest(({ headers }) => {
    if (headers.includes("Nats-Batch-Sequence: 3\r") && ++batches % 2 === 0) faults.shift()?.();
  });
  expect(await importFile(log, await fileOf(6_000, aggregates), { wait })).toEqual({ imported: 6_000, skipped: 0 });
  expect(faults).toEqual([]);
  await Promise.all(drops);
  await expectImported(log, 6_000);
});

test.each([1, 500])("an import of %i aggregates outlasts three kills of the leader, with fsync", async (aggregates) => {
  await using servers = await startCluster({ sync: true });
  const { namespace, info } = await administer(servers.urls);
  const log = await logOn(servers.urls, namespace);
  const killDelaysMs = [0, 5, 20];
  let [batches, restarted] = [0, Promise.resolve()];
  const append: typeof log.bulk.append = async (...args) => {
    if (++batches % 2 === 1 || killDelaysMs.length === 0) return log.bulk.append(...args);
    await restarted;
    const { cluster } = await vi.waitFor(async () => {
      const found = await info();
      expect(found.cluster.replicas.filter(({ current }) => current)).toHaveLength(2);
      return found;
    }, 60_000);
    const leader = servers.nodes.find(({ name }) => name === cluster.leader);
    restarted = new Promise((resolve) => setTimeout(resolve, killDelaysMs.shift()))
      .then(() => leader.kill())
      .then(() => leader.restart());
    return log.bulk.append(...args);
  };
  const result = await importFile({ ...log, bulk: { ...log.bulk, append } }, await fileOf(5_000, aggregates), { wait });
  await restarted;
  expect(killDelaysMs).toEqual([]);
  expect(result).toEqual({ imported: 5_000, skipped: 0 });
  await expectImported(log, 5_000);
});
