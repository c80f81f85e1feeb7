import { inMemory, memoryViews } from "contrail-es";
import { describe, expect, inject, onTestFinished, test } from "vitest";
import { newNamespace, openApp } from "../../../test/support/apps.js";
import { added, documentsOf, removed, trail, write } from "./fixtures.js";

async function memoryApp() {
  const app = inMemory();
  onTestFinished(() => app.close());
  return app;
}

describe.each([
  ["on NATS", openApp],
  ["in memory", memoryApp],
])("a view %s", (_where, open) => {
  test("changes each document that an event names, once, and starts a deleted one afresh", async () => {
    const app = await open();
    const view = await app.project(trail(), { partitions: 3 });
    const events = [added(["a", "b", "c", "a"], 1), added([], 2), removed(["b", "c"]), added("b", 3)];
    const written = await write(app, events);
    expect(await view.get("c", written)).toBeUndefined();
    expect(await view.get("unknown", written)).toBeUndefined();
    expect(await documentsOf(view, { ...written, limit: 1 })).toEqual({ a: [1], b: [3] });
  });

  test("takes any string as a key", async () => {
    const long = "é".repeat(5_000);
    const keys = [
      "",
      " ",
      "a.b",
      "a..b",
      "*",
      ">",
      "=",
      "=2E",
      ".",
      "日本",
      "\0",
      "a\r\n",
      "\ud800",
      "\ud801",
      "\ufffd",
    ];
    keys.push("__proto__", ',"value":', "a,", ".".repeat(400), ".".repeat(401), `${long}a`, `${long}b`);
    const app = await open();
    const view = await app.project(trail(), { partitions: 2 });
    const written = await write(app, keys.map(added));
    for (const [index, key] of keys.entries()) expect(await view.get(key, written)).toEqual([index]);
    expect(Object.keys(await documentsOf(view, { limit: 1 })).sort()).toEqual(keys.toSorted());
  });

  test("gives rich values back as they went in, to readers and to the next handler", async () => {
    const value = { at: new Date(5), big: 2n ** 70n, map: new Map([[1, new Set(["x"])]]), bytes: Uint8Array.of(1) };
    const app = await open();
    const view = await app.project(trail());
    (await view.get("a", await write(app, added("a", value)))).push("the reader's own copy");
    expect(await view.get("a", await write(app, added("a", 2)))).toStrictEqual([value, 2]);
  });

  test("streams changes from the call on, with deletions, until it is stopped", async () => {
    const app = await open();
    const view = await app.project(trail());
    await view.waitFor((await write(app, added("old", 0))).after);
    const changes = view.watch()[Symbol.asyncIterator]();
    const first = await write(app, added("a", 1));
    expect((await changes.next()).value).toEqual({ key: "a", value: [1], position: first.after });
    const second = await write(app, removed("a"));
    expect((await changes.next()).value).toEqual({ key: "a", value: undefined, position: second.after });
    const last = changes.next();
    await view.stop();
    expect((await last).done).toBe(true);
  });

  test("streams what exists first if asked, and ends a watch on its signal or a reset", async () => {
    const app = await open();
    const view = await app.project(trail());
    await view.waitFor((await write(app, added("old", 0))).after);
    const controller = new AbortController();
    const changes = view.watch({ existing: true, signal: controller.signal })[Symbol.asyncIterator]();
    expect((await changes.next()).value).toMatchObject({ key: "old", value: [0] });
    controller.abort();
    await expect(changes.next()).rejects.toMatchObject({ code: "ABORTED" });
    const ended = expect(view.watch()[Symbol.asyncIterator]().next()).rejects.toThrow(/was reset/);
    await view.reset();
    await ended;
  });

  test("refuses a bad key, position, limit or cursor", async () => {
    const view = await (await open()).project(trail());
    for (const call of [
      () => view.get(1),
      () => view.get("a", { after: "soon" }),
      () => view.list({ limit: 0 }),
      () => view.list({ cursor: "nonsense" }),
      () => view.reset("now"),
      async () => view.watch({ existing: 1 }),
    ])
      await expect(call()).rejects.toMatchObject({ code: "INVALID_INPUT" });
  });
});

test("on three replicas, a standby on another node reads each of its own writes", async () => {
  const namespace = newNamespace();
  const [first, second] = inject("clusterUrls");
  await (await openApp({ namespace, servers: first })).project(trail());
  const app = await openApp({ namespace, servers: second });
  const view = await app.project(trail());
  for (let n = 0; n < 50; n++) expect(await view.get("a", await write(app, added("a", n)))).toHaveLength(n + 1);
});

test("a read with after times out, and says why, rather than give an older document", async () => {
  const app = await openApp();
  const view = await app.project(trail());
  await view.get("a", await write(app, added("a", 1)));
  await view.pause();
  const written = await write(app, added("a", 2));
  await expect(view.get("a", { ...written, timeoutMs: 100 })).rejects.toThrow(/paused/);
  await expect(view.list({ ...written, timeoutMs: 100 })).rejects.toMatchObject({ code: "TIMEOUT" });
  expect(await view.get("a")).toEqual([1]);
});

test("none of 2,000 documents is missing from a listing while they are overwritten", async () => {
  const app = await openApp();
  const view = await app.project(trail());
  const keys = Array.from({ length: 2_000 }, (_, n) => `k${n}`);
  await view.waitFor((await write(app, added(keys, 0))).after);
  let overwriting = true;
  const overwrites = (async () => {
    for (let round = 1; round <= 4; round++) await view.waitFor((await write(app, added(keys, round))).after);
  })().finally(() => {
    overwriting = false;
  });
  do expect(Object.keys(await documentsOf(view, { limit: 300 })).sort()).toEqual(keys.toSorted());
  while (overwriting);
  await overwrites;
});

test("a listing that moves to another process misses nothing, though an older one was left there", async () => {
  const namespace = newNamespace();
  const [one, two] = await Promise.all([openApp({ namespace }), openApp({ namespace })]);
  const [here, there] = await Promise.all([one.project(trail()), two.project(trail())]);
  await there.list({ ...(await write(one, added(["a", "c"], 1))), limit: 1 });
  const { cursor } = await here.list({ ...(await write(one, added("b", 2))), limit: 1 });
  expect((await there.list({ cursor })).documents.map(({ key }) => key)).toEqual(["b", "c"]);
});

test.each([
  ["one each", () => [memoryViews(), memoryViews()]],
  ["one for both", () => Array(2).fill(memoryViews())],
])("with memoryViews(), %s, two apps each build a whole copy", async (_how, storages) => {
  const namespace = newNamespace();
  const [one, two] = [await openApp({ namespace }), await openApp({ namespace })];
  const [mine, theirs] = storages();
  const earlier = await write(one, added(["a", "b"], 1));
  const first = await one.project(trail(), { storage: mine, partitions: 2 });
  await first.waitFor(earlier.after);
  const second = await two.project(trail(), { storage: theirs, partitions: 2 });
  await second.waitFor(earlier.after);
  expect(await documentsOf(first)).toEqual({ a: [1], b: [1] });
  await first.stop();
  expect(await documentsOf(second, await write(one, added("a", 2)))).toEqual({ a: [1, 2], b: [1] });
});
