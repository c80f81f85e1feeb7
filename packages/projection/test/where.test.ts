import { setTimeout } from "node:timers/promises";
import { matches } from "@contrail-es/query";
import { decodeRecord } from "@contrail-es/runtime";
import { ContrailError, inMemory } from "contrail-es";
import { describe, expect, onTestFinished, test } from "vitest";
import { board, change, keysUpTo, post } from "../../../test/queries/board.mjs";
import { newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";
import { memoryApp, quickly, reaches } from "../../subscription/test/fixtures.js";
import { documentsOf, openProxy, viewsBucket } from "./fixtures.js";
import { wrappedStorage } from "./wrapped-storage.js";

const red = { color: "red" };
// With this padding they are too large for one commit.
const MANY = keysUpTo(100);
const LARGE = { key: MANY, set: { ...red, padding: "x".repeat(50_000) }, mark: 1 };

async function marksOf(view, options = {}) {
  const documents = Object.entries(await documentsOf(view, { limit: 10_000, ...options }));
  return Object.fromEntries(documents.map(([key, { marks }]) => [key, marks.join(" ")]));
}

/** How many documents have each list of marks. */
async function tally(view, options = {}) {
  const counts = {};
  for (const marks of Object.values(await marksOf(view, options))) counts[marks] = (counts[marks] ?? 0) + 1;
  return counts;
}

/** A projection whose handler throws whenever `fails(mark, key, document)` holds. */
const failing = (fails) =>
  board((document, event, key) => {
    if (fails(event.data.mark, key, document)) throw new Error(`no ${event.data.mark}`);
    return change(document, event);
  });

test.each([1, 3])("an event goes to each document that matches just before it (%i partitions)", async (partitions) => {
  const app = memoryApp();
  const view = await app.project(board(), { partitions });
  const written = await post(app, [
    { key: ["a", "b", "gone"], set: red, mark: 1 },
    { key: "b", set: { color: "blue" }, mark: 2 },
    { key: "gone", deletes: true },
    { where: red, set: { color: "green" }, mark: 3 },
    { key: "late", set: red, mark: 4 },
    { where: { color: { not: "red" } }, mark: 5 },
    { where: { color: { in: [] } }, mark: 6 },
  ]);
  expect(await marksOf(view, written)).toEqual({ a: "1 3 5", b: "1 2 5", late: "4" });
});

test.each([
  ["a value that is undefined", { where: { color: undefined } }, /key returns in board, where\.color/],
  ["no where at all", { where: undefined }, /key returns in board, where/],
  ["an empty condition", { where: { color: {} } }, /empty condition/],
  ["a field beside where", { where: red, tenant: "a" }, /What key returns/],
])("a key with %s fails the event, and changes no document", async (_what, target, message) => {
  const app = memoryApp();
  const view = await app.project(board(change, { key: ({ data }) => data.key ?? target }), { onError: () => "park" });
  expect(await marksOf(view, await post(app, [{ key: "a", set: red, mark: 1 }, { mark: 2 }]))).toEqual({ a: "1" });
  expect(await view.deadLetters.list()).toMatchObject([{ error: expect.stringMatching(message) }]);
});

test("a handler that throws on the last of many matches changes none of them, until its dead letter is retried", async () => {
  const app = memoryApp();
  const reached = new Set();
  let isFixed = false;
  const fails = (mark, key) => mark === 2 && !isFixed && reached.add(key).size === MANY.length && !reached.clear();
  const view = await app.project(failing(fails), { onError: () => "park" });
  await view.waitFor((await post(app, [LARGE])).after);
  const written = await post(app, [
    { where: red, mark: 2 },
    { key: "k0", mark: 3 },
  ]);
  expect(await tally(view, written)).toEqual({ 1: MANY.length - 1, "1 3": 1 });

  isFixed = true;
  const [{ id }] = await view.deadLetters.list();
  expect(await view.deadLetters.retry(id)).toBe(true);
  expect(await tally(view)).toEqual({ "1 2": MANY.length - 1, "1 2 3": 1 });
});

test("an event that is partly written cannot be skipped, and is finished once its handler works again", async () => {
  const app = memoryApp();
  const state = { isBroken: false, hasFailed: false };
  const storage = wrappedStorage((table) => ({
    async commit(batch, wait) {
      const written = await table.commit(batch, wait);
      if (state.hasFailed || !batch.documents[0]?.json.includes("[1,2]")) return written;
      Object.assign(state, { isBroken: true, hasFailed: true });
      throw new ContrailError("UNAVAILABLE", "The reply was lost.");
    },
  }));
  const view = await app.project(
    failing(() => state.isBroken),
    { storage, onError: () => "skip", backoff: quickly },
  );
  await view.waitFor((await post(app, [LARGE])).after);
  const written = await post(app, [{ where: red, mark: 2 }]);
  await expect
    .poll(async () => (await view.status()).lastError?.message, { timeout: 20_000 })
    .toMatch(/cannot be skipped or parked, but now it fails: no 2/);
  state.isBroken = false;
  expect(await tally(view, written)).toEqual({ "1 2": MANY.length });
});

test("a crash between two matches in a bucket leaves the second to the next owner", async () => {
  const [namespace, proxy] = [newNamespace(), await openProxy()];
  const doomed = await openApp({ namespace, servers: proxy.url, leaseMs: 1_000 });
  const app = await openApp({ namespace });
  const first = await doomed.project(board());
  await first.waitFor((await post(app, [{ key: ["a", "b"], set: red, mark: 1 }])).after);
  void proxy.dropRequest(({ subject }) => subject.startsWith("$KV.") && subject.endsWith(".document.b"), Infinity);
  const written = await post(app, [
    { where: red, mark: 2 },
    { where: red, set: { color: "blue" }, mark: 3 },
    { where: { color: "blue" }, set: red, mark: 4 },
  ]);
  await expect.poll(() => marksOf(first), { timeout: 10_000 }).toEqual({ a: "1 2 3 4", b: "1" });
  proxy.refuse(true);
  expect(await marksOf(await app.project(board()), written)).toEqual({ a: "1 2 3 4", b: "1 2 3 4" });
  void doomed.close({ timeoutMs: 1 });
});

test("a process that takes over scans the documents once, however many such events follow", async () => {
  const app = memoryApp();
  const seen = { listed: 0, read: 0 };
  const storage = wrappedStorage((table) => ({
    async list(page, wait) {
      const listed = await table.list(page, wait);
      seen.listed += listed.documents.length;
      return listed;
    },
    read(keys, wait) {
      seen.read += keys.length;
      return table.read(keys, wait);
    },
  }));
  // Together these outgrow the writer's cache.
  const keys = keysUpTo(70);
  const padded = board((document, event) => ({ ...change(document, event), padding: "x".repeat(500_000) }));
  const first = await app.project(padded, { storage });
  const changes = keys.map((key) => ({ key, set: { tags: [key] }, mark: 1 }));
  await first.waitFor((await post(app, changes)).after);
  await first.stop();

  const view = await app.project(padded, { storage });
  const mark = async (key) => view.waitFor((await post(app, [{ where: { tags: { has: key } }, mark: 2 }])).after);
  await mark("k0");
  Object.assign(seen, { listed: 0, read: 0 });
  for (const key of keys.slice(1, 21)) await mark(key);
  expect(seen.listed).toBe(0);
  expect(seen.read).toBeLessThan(keys.length);
  expect(await tally(view)).toEqual({ "1 2": 21, 1: 49 });
});

/** Has a new owner send an event to 600 documents, in a storage whose answers pass through `answer`. */
async function matchByQuery(where, indexes, answer = (page) => page, options = {}) {
  const app = inMemory({ logger: recordingLogger(), ...options });
  onTestFinished(() => app.close());
  const calls = { lists: 0, queries: 0 };
  const storage = wrappedStorage((table) => ({
    list: (page, wait) => ++calls.lists && table.list(page, wait),
    async query({ filter, startAfter, limit }, wait) {
      const { documents } = await table.list({ limit: 10_000 }, wait);
      const found = documents.filter(
        ({ key, json }) => key > (startAfter?.key ?? "") && matches(filter, JSON.parse(json)),
      );
      calls.queries++;
      return answer({ documents: found.sort((a, b) => (a.key < b.key ? -1 : 1)).slice(0, limit) });
    },
  }));
  const patiently = { timeoutMs: 20_000 };
  const start = () => app.project(board(change, { indexes }), { storage, partitions: 2, ...patiently });
  const first = await start();
  const made = await post(app, [
    { key: keysUpTo(600), set: red, mark: 1 },
    { key: "other", set: { color: "blue" }, mark: 1 },
  ]);
  await first.waitFor(made.after, patiently);
  await first.stop(patiently);

  calls.lists = 0;
  const view = await start();
  await view.waitFor((await post(app, [{ where, mark: 2 }])).after, patiently);
  const counted = { ...calls };
  expect(await tally(view, patiently)).toEqual({ "1 2": 600, 1: 1 });
  return counted;
}

describe.each([
  ["an index leads to the field", red, [["color"]]],
  ["the condition is a range", { color: { gt: "pink" } }, []],
])("if %s, a storage that answers queries", (_why, where, indexes) => {
  const failingLater = (code) => (page) => {
    if (page.documents.length < 500) throw new ContrailError(code, "No.");
    return page;
  };

  test("is asked for the matches, page by page", async () => {
    expect(await matchByQuery(where, indexes)).toEqual({ lists: 0, queries: 4 });
  });

  test.each([
    ["one page has cost it many documents", (page) => ({ ...page, examined: 50_000 }), 2],
    ["a query times out", failingLater("TIMEOUT"), 4],
    ["a query is refused", failingLater("UNAUTHORIZED"), 4],
  ])("is scanned instead once %s", async (_when, answer, queries) => {
    expect(await matchByQuery(where, indexes, answer)).toEqual({ lists: 4, queries });
  });
});

test("a storage whose queries together take longer than a call may is scanned instead", async () => {
  const slowly = (page) => setTimeout(310, page);
  expect(await matchByQuery(red, [["color"]], slowly, { timeoutMs: 300 })).toMatchObject({ lists: 4 });
});

/** A view that has parked the event marked "bad", and whose handler can now take it. */
async function withParked(changes, fails = (_mark, _key, _document) => false) {
  const app = memoryApp();
  let isFixed = false;
  const definition = failing((mark, ...rest) => (mark === "bad" && !isFixed) || fails(mark, ...rest));
  const view = await app.project(definition, { onError: () => "park" });
  await view.waitFor((await post(app, changes)).after);
  isFixed = true;
  const [{ id }] = await view.deadLetters.list();
  return { view, retry: (options = {}) => view.deadLetters.retry(id, options) };
}

const RECOLORED = [
  { key: ["was", "deleted"], set: red, mark: 1 },
  { where: red, set: { color: "pink" }, mark: "bad" },
  { where: red, deletes: true },
  { key: "is", set: red, mark: 2 },
];

test("a retry goes to the documents that matched in the event's own place, even if they were deleted since", async () => {
  const { view, retry } = await withParked(RECOLORED);
  expect(await marksOf(view)).toEqual({ is: "2" });
  expect(await retry()).toBe(true);
  expect(await marksOf(view)).toEqual({ was: "1 bad", deleted: "1 bad", is: "2" });
});

test("a retry out of order goes to the documents that match now", async () => {
  const { view, retry } = await withParked(RECOLORED);
  expect(await retry({ outOfOrder: true })).toBe(true);
  expect(await marksOf(view)).toEqual({ is: "2 bad" });
});

test("the retry of an event with a key brings the later events that its document then matches", async () => {
  const { view, retry } = await withParked([
    { key: "a", set: red, mark: "bad" },
    { where: red, mark: 2 },
  ]);
  expect(await retry()).toBe(true);
  expect(await marksOf(view)).toEqual({ a: "bad 2" });
});

test("a retry that would make a later event fail on one match is refused, says why and changes nothing", async () => {
  const changes = [
    { key: ["a", "b"], set: red, mark: 1 },
    { where: red, mark: "bad" },
    { where: red, mark: 3 },
  ];
  const { view, retry } = await withParked(changes, (_mark, key, { marks }) => key === "b" && marks.includes("bad"));
  expect(await retry()).toBe(false);
  expect((await view.deadLetters.list())[0].error).toMatch(/refused.*fails when it is folded again \(no 3\)/);
  expect(await marksOf(view)).toEqual({ a: "1 3", b: "1 3" });
});

test("from its first such event on, a view's checkpoint stops code that reads only the first format", async () => {
  const namespace = newNamespace();
  const [app, { streams }] = [await openApp({ namespace }), await viewsBucket(namespace)];
  const readAsFirstRelease = async () => {
    const subject = { last_by_subj: "$KV.*.board.1.*.checkpoint.0" };
    return decodeRecord((await streams.getMessage(`KV_contrail-views-${namespace}`, subject)).string(), "It");
  };
  const first = await app.project(
    failing((mark) => mark === 2),
    { backoff: quickly },
  );
  await first.waitFor((await post(app, [{ key: "a", set: red, mark: 1 }])).after);
  await expect(readAsFirstRelease()).resolves.toHaveProperty("position");

  // Not even one document has the event yet.
  await post(app, [{ where: red, mark: 2 }]);
  await reaches(first, "blocked");
  await expect(readAsFirstRelease()).rejects.toMatchObject({ code: "UNSUPPORTED_FORMAT" });
  await first.stop();
  const second = await app.project(board());
  expect(await marksOf(second, await post(app, [{ key: "a", mark: 3 }]))).toEqual({ a: "1 2 3" });
  await expect(readAsFirstRelease()).rejects.toMatchObject({ code: "UNSUPPORTED_FORMAT" });
});
