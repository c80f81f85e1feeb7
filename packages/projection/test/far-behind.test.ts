import { ContrailError, memoryLog } from "contrail-es";
import { expect, test } from "vitest";
import { eventually, gate, memoryApp } from "../../subscription/test/fixtures.js";
import { counter, countingStorage, expectRebuildLikeModel, fill, interleaved } from "./backlog.js";
import { added, documentsOf, write } from "./fixtures.js";

const [EVENTS, DOCUMENTS] = [4_000, 500];
const COMPLETE = Object.fromEntries(Array.from({ length: DOCUMENTS }, (_, n) => [`k${n}`, EVENTS / DOCUMENTS]));

/** An app with a backlog. Its readers get the first 25 commits, and then wait for `rest` to open. */
async function backlog() {
  const [log, rest] = [memoryLog(), gate()];
  async function* scan(range, wait) {
    const aborted = new Promise((resolve) => wait.signal?.addEventListener("abort", resolve));
    if (range.after < 25 && range.through === undefined) {
      yield* log.scan({ ...range, through: 25 }, wait);
      await Promise.race([rest.opened, aborted]);
      wait.signal?.throwIfAborted();
      yield* log.scan({ ...range, after: 25 }, wait);
    } else yield* log.scan(range, wait);
  }
  const app = memoryApp({ ...log, scan });
  const positions = await fill(app, interleaved(EVENTS, DOCUMENTS));
  return { app, rest, positions, end: { after: positions.at(-1) } };
}

const holds = (view) => eventually(async () => expect((await view.status()).lag).toBe(15));

test("a rebuild writes each document once, reads none, and then writes each event as it comes", async () => {
  const [{ app, rest, end }, { storage, seen }] = [await backlog(), countingStorage()];
  rest.open();
  const view = await app.project(counter(), { storage });
  expect(await documentsOf(view, end)).toEqual(COMPLETE);
  expect(seen).toMatchObject({ reads: 0, commits: [DOCUMENTS] });
  for (const key of ["a", "b"]) await view.waitFor((await write(app, added(key, 0))).after);
  expect(seen.commits).toEqual([DOCUMENTS, 1, 1]);
});

test("a rebuild shows its progress before it writes, and writes for a caller who waits for an early position", async () => {
  const [{ app, positions }, { storage, seen }] = [await backlog(), countingStorage()];
  const view = await app.project(counter(), { storage });
  await holds(view);
  const status = await view.status();
  expect(status).toMatchObject({ state: "running", progress: 25 / 40, lastError: undefined });
  expect([status.position < positions[0], seen.writes]).toEqual([true, 0]);
  // A reader of the log that stalls writes after 2 seconds, which this does not wait for.
  await app.subscriptions.get("trail@1").waitFor(positions[0], { timeoutMs: 1_500 });
  expect(await view.get("k0")).toBe(5);
});

test("a view that is stopped in a rebuild keeps its work", async () => {
  const [{ app, rest, end }, { storage }] = [await backlog(), countingStorage()];
  let applied = 0;
  const projection = counter(() => applied++);
  const first = await app.project(projection, { storage });
  await holds(first);
  await first.stop();
  rest.open();
  expect(await documentsOf(await app.project(projection, { storage }), end)).toEqual(COMPLETE);
  expect(applied).toBe(EVENTS);
});

test("a stop drops what it has no time to write, and does not fail", async () => {
  const { app, rest, end } = await backlog();
  let isSlow = true;
  const { storage } = countingStorage(async ({ documents }, _table, { signal }) => {
    if (isSlow && documents.length > 0) await new Promise((_, reject) => signal.addEventListener("abort", reject));
  });
  const first = await app.project(counter(), { storage });
  await holds(first);
  await first.stop({ timeoutMs: 300 });
  isSlow = false;
  rest.open();
  expect(await documentsOf(await app.project(counter(), { storage }), end)).toEqual(COMPLETE);
});

test("a partition whose checkpoint another owner has replaced writes nothing that it holds", async () => {
  const { app, rest, end } = await backlog();
  const tables = [];
  const staleWrites = [];
  const { storage } = countingStorage(async ({ documents, revision }, table, wait) => {
    if (revision !== (await table.readCheckpoint(0, wait))?.revision) staleWrites.push(...documents);
  });
  const open = async (...args) => {
    tables.push(await storage.open(...args));
    return tables.at(-1);
  };
  const view = await app.project(counter(), { storage: { ...storage, transactional: false, open } });
  await holds(view);
  const [rival, wait] = [tables.at(-1), { timeoutMs: 1_000 }];
  const { value, revision } = await rival.readCheckpoint(0, wait);
  await rival.writeCheckpoint(0, JSON.stringify({ ...JSON.parse(value), writer: "rival" }), revision, wait);
  rest.open();
  expect(await documentsOf(view, end)).toEqual(COMPLETE);
  expect(staleWrites.length).toBe(0);
});

test("a rebuild writes what it holds once that passes maxRebuildBytes", async () => {
  const [{ app, rest, end }, { storage, seen }] = [await backlog(), countingStorage()];
  rest.open();
  await expect(app.project(counter(), { maxRebuildBytes: 0 })).rejects.toThrow(/maxRebuildBytes/);
  expect(await documentsOf(await app.project(counter(), { storage, maxRebuildBytes: 10_000 }), end)).toEqual(COMPLETE);
  expect(seen.commits.length).toBeGreaterThan(3);
});

test("a held document that the storage refuses is blamed on its own event", async () => {
  const app = memoryApp();
  const events = interleaved(EVENTS, DOCUMENTS);
  const positions = await fill(app, events.toSpliced(1_500, 0, added("refused", -1)));
  const { storage } = countingStorage(async ({ documents }) => {
    if (documents.some(({ key }) => key === "refused"))
      throw new ContrailError("LIMIT_EXCEEDED", "The row is too large.", { full: false });
  });
  const failed = [];
  const onError = ({ event }) => {
    failed.push(event.data.value);
    return "skip";
  };
  const view = await app.project(counter(), { storage, onError });
  expect(await documentsOf(view, { after: positions.at(-1) })).toEqual(COMPLETE);
  expect(failed).toEqual([-1]);
});

test.each([1, 2])("a rebuild with crashes and failing handlers ends as the model does (seed %i)", (seed) =>
  expectRebuildLikeModel(seed, 4_000),
);
