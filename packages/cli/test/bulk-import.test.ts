import { expect, inject, test } from "vitest";
import { newNamespace, openApp } from "../../../test/support/apps.js";
import { note } from "../../store-jetstream/test/admin.js";
import { importFile } from "../src/transfer/index.js";
import { BulkPolicy } from "../src/transfer/storing/bulk-policy.js";
import { expectImported, fileOf, logOn, wait, watchedLog } from "./bulk.js";

const cluster = inject("clusterUrls");

test.each([1, 7, 200])("200 commits of %i aggregates go in a few batches, with their links", async (aggregates) => {
  const { log, counts } = await watchedLog(cluster[0]);
  expect(await importFile(log, await fileOf(200, aggregates), { wait })).toEqual({ imported: 200, skipped: 0 });
  expect(counts.writes).toBeLessThan(20);
  await expectImported(log, 200);
});

test("a batch that another writer gets ahead of is not stored with the sequences that it assumed", async () => {
  const namespace = newNamespace();
  const [log, app] = [await logOn(cluster, namespace), await openApp({ servers: cluster, namespace })];
  const append: typeof log.bulk.append = (...args) => note(app, "other").then(() => log.bulk.append(...args));
  const raced = { ...log, bulk: { ...log.bulk, append } };
  expect(await importFile(raced, await fileOf(40, 3), { wait })).toEqual({ imported: 40, skipped: 0 });
  await expectImported(log, 40);
});

test("a new log is checked against the file again if it allows less than was expected", async () => {
  const log = await logOn(inject("natsUrl"));
  const target = { maxBodyBytes: 10_000, create: async () => ({ ...log, maxBodyBytes: 3_000 }) };
  const path = await fileOf(2, 1, "x".repeat(1_000));
  const phases: string[] = [];
  const importing = importFile(target, path, { wait, onProgress: (phase) => phases.push(phase) });
  await expect(importing).rejects.toThrow(/^Line 1: .*past the limit/);
  expect(phases).toEqual(["Checking"]);
});

test("batches grow while they are stored quickly, shrink when they are slow, and stay under a limit once met", () => {
  const policy = new BulkPolicy();
  const sizesAfter = (...times: number[]) =>
    times.map((elapsedMs) => {
      policy.noteStored(policy.size, elapsedMs, false);
      return policy.size;
    });
  expect(sizesAfter(1, 1, 1, 1, 1, 500, 900, 900)).toEqual([128, 256, 512, 1_000, 1_000, 1_000, 500, 250]);
  policy.noteTooMany(250);
  expect(sizesAfter(1, 1)).toEqual([125, 125]);
});

test("the guard on the log's end is left out for twice as long after each failure", () => {
  const policy = new BulkPolicy();
  const pauseAfterConflict = () => {
    policy.noteConflict(true);
    let writes = 0;
    while (!policy.mayGuardLogEnd()) writes++;
    return writes;
  };
  expect([1, 2, 3].map(pauseAfterConflict)).toEqual([1, 2, 4]);
  policy.noteStored(10, 1, true);
  expect(pauseAfterConflict()).toBe(1);
});

test("an import asks whether a new aggregate is unreadable only once the log has another writer's commit", async () => {
  const namespace = newNamespace();
  const { log, proxy } = await watchedLog(cluster[0], namespace);
  const app = await openApp({ servers: cluster, namespace });
  const askedBefore: number[] = [];
  let asked = 0;
  proxy.onRequest(({ subject }) => subject.includes("STREAM.INFO") && asked++);
  const append: typeof log.bulk.append = async (...args) => {
    if (askedBefore.push(asked) === 2) await note(app, "other");
    return log.bulk.append(...args);
  };
  await importFile({ ...log, bulk: { ...log.bulk, append } }, await fileOf(120, 120), { wait });
  expect(askedBefore[1]).toBeLessThan(20);
  expect(asked).toBeGreaterThanOrEqual(55);
  await expectImported(log, 120);
});
