import { expect, test } from "vitest";
import { newNamespace, openApp } from "../../../test/support/apps.js";
import { added, documentsOf, openProxy, removed, trail, viewsBucket, write } from "./fixtures.js";

const isWriteOf = (part) => (frame) => frame.subject.startsWith("$KV.contrail-views") && frame.subject.includes(part);

test.each([1, 4])(
  "events that come again after a crash between documents and checkpoint change nothing twice (%i partitions)",
  async (partitions) => {
    const [namespace, proxy] = [newNamespace(), await openProxy()];
    const doomed = await openApp({ namespace, servers: proxy.url, leaseMs: 1_000 });
    const app = await openApp({ namespace });
    const first = await doomed.project(trail(), { partitions });
    await first.waitFor((await write(app, added(["gone", "back", "total"], 0))).after);
    await first.pause();
    for (const n of [1, 2, 3]) await write(app, added([`own-${n}`, "total", "gone", "back"], n), `n-${n}`);
    const written = await write(app, [removed(["gone", "back"]), added(["back", "total"], 4)]);
    const expected = { total: [0, 1, 2, 3, 4], back: [4], "own-1": [1], "own-2": [2], "own-3": [3] };

    // Each partition's first checkpoint opens its shift, and only those that cover the events are lost.
    const covers = (frame) => isWriteOf(".checkpoint.")(frame) && JSON.parse(frame.payload).position >= written.after;
    void proxy.dropRequest(covers, Infinity);
    await first.resume();
    await expect.poll(() => documentsOf(first), { timeout: 10_000 }).toEqual(expected);
    expect((await first.status()).position < written.after).toBe(true);
    proxy.refuse(true);

    const last = await write(app, added("total", 5), "n-1");
    const second = await app.project(trail(), { partitions });
    expect(await documentsOf(second, last)).toEqual({ ...expected, total: [0, 1, 2, 3, 4, 5] });
    void doomed.close({ timeoutMs: 1 });
  },
);

test("a crash between two documents of one event leaves the second to the next owner", async () => {
  const [namespace, proxy] = [newNamespace(), await openProxy()];
  const doomed = await openApp({ namespace, servers: proxy.url, leaseMs: 1_000 });
  const app = await openApp({ namespace });
  const first = await doomed.project(trail());
  void proxy.dropRequest(isWriteOf(".document.b"), Infinity);
  const written = await write(app, added(["a", "b"], 1));
  await expect.poll(() => documentsOf(first), { timeout: 10_000 }).toEqual({ a: [1] });
  proxy.refuse(true);
  expect(await documentsOf(await app.project(trail()), written)).toEqual({ a: [1], b: [1] });
  void doomed.close({ timeoutMs: 1 });
});

test("documents that many aggregates feed stay exact while partitions move between processes", async () => {
  const namespace = newNamespace();
  const apps = await Promise.all([0, 1, 2].map(() => openApp({ namespace })));
  const views = [await apps[0].project(trail(), { partitions: 4 })];
  const expected = {};
  let written = {};
  for (let n = 0; n < 120; n++) {
    if (n === 20 || n === 50) views.push(await apps[views.length].project(trail()));
    if (n === 80) await views[0].stop();
    const keys = ["total", `k${n % 7}`];
    for (const key of keys) expected[key] = [...(expected[key] ?? []), n];
    written = await write(apps[n % 3], added(keys, n), `n-${n % 11}`);
  }
  expect(await documentsOf(views[2], written)).toEqual(expected);
});

function fussy(state) {
  const Added = (values, { data }) => {
    if (data.value === "bad" && !state.fixed) throw new Error("not yet");
    return [...values, data.value];
  };
  return trail({ on: { Added } });
}

test("a parked event is applied once, though its retry crashes before the checkpoint", async () => {
  const [namespace, proxy, state] = [newNamespace(), await openProxy(), { fixed: false }];
  const doomed = await openApp({ namespace, servers: proxy.url, leaseMs: 1_000 });
  const app = await openApp({ namespace });
  const first = await doomed.project(fussy(state), { onError: () => "park" });
  const written = await write(app, [added("a", 1), added(["a", "b"], "bad"), added("a", 2)]);
  expect(await documentsOf(first, written)).toEqual({ a: [1, 2] });
  const [{ id }] = await first.deadLetters.list();
  expect(await first.deadLetters.retry(id)).toBe(false);

  state.fixed = true;
  const lost = proxy.dropRequest(isWriteOf(".checkpoint."));
  const retried = app.subscriptions.get("trail@1").deadLetters.retry(id);
  await lost;
  proxy.refuse(true);
  const second = await app.project(fussy(state));
  expect(await retried).toBe(true);
  expect(await documentsOf(second)).toEqual({ a: [1, "bad", 2], b: ["bad"] });
  await expect(second.deadLetters.retry(id)).rejects.toThrow(/no dead letter/);
  void doomed.close({ timeoutMs: 1 });
});

test("a view whose bucket is purged under it is built again, with the events from before", async () => {
  const namespace = newNamespace();
  const [app, bucket] = [await openApp({ namespace }), await viewsBucket(namespace)];
  const first = await app.project(trail());
  await first.waitFor((await write(app, added(["a", "b"], 1))).after);
  await first.stop();
  // This one has neither document in its cache.
  const view = await app.project(trail());
  const before = await write(app, added("c", 2));
  await view.waitFor(before.after);

  await bucket.purge();
  await expect(view.get("a", { ...before, timeoutMs: 100 })).rejects.toMatchObject({ code: "TIMEOUT" });
  expect(await documentsOf(view, await write(app, added("a", 3)))).toEqual({ a: [1, 3], b: [1], c: [2] });
  await view.stop();
  await app.subscriptions.drop("trail@1");
  expect(await bucket.subjects()).toEqual([]);
});

test("a view whose bucket was deleted is built again at the next start, without its old dead letters", async () => {
  const [namespace, state] = [newNamespace(), { fixed: false }];
  const app = await openApp({ namespace });
  const first = await app.project(fussy(state), { onError: () => "park", partitions: 2 });
  const written = await write(app, [added("a", "bad"), added(["a", "b"], 1)]);
  await first.waitFor(written.after);
  expect(await first.deadLetters.list()).toHaveLength(1);
  await (await viewsBucket(namespace)).delete();
  await expect(first.get("a")).rejects.toThrow(/was deleted/);
  await app.close();

  state.fixed = true;
  const second = await (await openApp({ namespace })).project(fussy(state));
  expect(await documentsOf(second, written)).toEqual({ a: ["bad", 1], b: [1] });
  expect(await second.deadLetters.list()).toEqual([]);
});
