import { fork } from "node:child_process";
import { once } from "node:events";
import { expect, inject, onTestFinished, test } from "vitest";
import { usePostgres } from "../../packages/postgres-views/test/database.js";
import {
  counter,
  countingStorage,
  expectRebuildLikeModel,
  fill,
  interleaved,
} from "../../packages/projection/test/backlog.js";
import { documentsOf, trail, viewsBucket } from "../../packages/projection/test/fixtures.js";
import { memoryApp } from "../../packages/subscription/test/fixtures.js";
import { newNamespace, openApp } from "../support/apps.js";

const [EVENTS, DOCUMENTS, PER_COMMIT] = [1_000_000, 100_000, 200];

async function fillLog(app) {
  const positions = [];
  for (let from = 0; from < EVENTS; from += PER_COMMIT) {
    const events = Array.from({ length: PER_COMMIT }, (_, n) => ({
      type: "Said",
      data: { word: `w${(from + n) % DOCUMENTS}` },
    }));
    positions.push((await app.store.append("speaker", `s${from}`, events, { expectedVersion: 0 })).position);
  }
  return positions;
}

test("a million events into 100,000 documents write each about once, though builders are killed", {
  timeout: 900_000,
}, async () => {
  const namespace = newNamespace();
  const app = await openApp({ namespace, timeoutMs: 60_000 });
  const positions = await fillLog(app);
  const { streams } = await viewsBucket(namespace);
  const written = async () => (await streams.info(`KV_contrail-views-${namespace}`)).state.last_seq;
  const start = (role) => {
    const settings = { servers: inject("natsUrl"), namespace, version: 1, end: positions.at(-1), ...role };
    const child = fork(new URL("rebuild-builder.mjs", import.meta.url), [JSON.stringify(settings)], { execArgv: [] });
    onTestFinished(() => void child.kill("SIGKILL"));
    return { child, exited: once(child, "exit") };
  };

  expect(await start({ dieAt: positions[1_000] }).exited).toEqual([null, "SIGKILL"]);
  const writing = start({});
  await expect.poll(written, { timeout: 300_000, interval: 20 }).toBeGreaterThan(DOCUMENTS / 3);
  writing.child.kill("SIGKILL");
  await writing.exited;
  expect(await written()).toBeLessThan(DOCUMENTS);

  const last = start({});
  const [{ applied, counts }] = await Promise.race([once(last.child, "message"), last.exited]);
  expect(counts).toEqual({ [EVENTS / DOCUMENTS]: DOCUMENTS });
  expect(applied).toBeLessThan(EVENTS);
  expect(await written()).toBeLessThan(DOCUMENTS * 1.02);
});

test("a new build reads no document that it has never written, even once it has outgrown its cache", async () => {
  const app = memoryApp();
  const positions = await fill(app, interleaved(10_000, 10_000));
  const { storage, seen } = countingStorage();
  const large = trail({ initial: () => "", on: { Added: () => "x".repeat(8_000) } });
  const view = await app.project(large, { storage, maxRebuildBytes: 8_000_000 });
  await view.waitFor(positions.at(-1), { timeoutMs: 60_000 });
  expect(seen.writes).toBe(10_000);
  expect(seen.reads).toBeLessThan(50);
});

test("a long rebuild saves its progress on the way", async () => {
  const app = memoryApp();
  const positions = await fill(app, interleaved(20_000, 200));
  const { storage, seen } = countingStorage();
  await (await app.project(counter(), { storage })).waitFor(positions.at(-1), { timeoutMs: 60_000 });
  expect(seen.commits.length).toBeGreaterThan(1);
  expect(seen.commits.length).toBeLessThan(5);
});

const postgres = usePostgres();

test("a rebuild in PostgreSQL commits its documents with their checkpoint", async () => {
  const [app, database] = [await openApp(), postgres.open()];
  const positions = await fill(app, interleaved(24_000, 3_000));
  const view = await app.project(counter(), { storage: database.storage });
  const counts = Object.values(await documentsOf(view, { after: positions.at(-1), timeoutMs: 60_000 }));
  expect(counts).toEqual(Array(3_000).fill(8));
  const rows = await database.rows(`SELECT DISTINCT written_by::text, revision::int FROM ${database.schema}.view_rows`);
  expect(rows).toEqual([{ written_by: expect.any(String), revision: 1 }]);
});

test.each(Array.from({ length: 30 }, (_, n) => 100 + n))(
  "a rebuild with crashes and failing handlers ends as the model does (seed %i)",
  (seed) => expectRebuildLikeModel(seed, 10_000),
);
