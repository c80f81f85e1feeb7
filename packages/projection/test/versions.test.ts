import { expect, test } from "vitest";
import { newNamespace, openApp } from "../../../test/support/apps.js";
import { added, documentsOf, trail, viewsBucket, write } from "./fixtures.js";
import { expectCheapRebuild } from "./rebuild.js";

test("a new version is built beside the old, with progress, and one call then drops the old", async () => {
  const namespace = newNamespace();
  const [oldApp, newApp] = [await openApp({ namespace }), await openApp({ namespace })];
  const old = await oldApp.project(trail());
  for (const n of [1, 2, 3]) await write(oldApp, added("a", n));
  let held = true;
  const Added = (sum, { data }) => {
    if (held && data.value === 3) throw new Error("held up");
    return sum + data.value;
  };
  const next = await newApp.project(trail({ version: 10, initial: () => 0, on: { Added } }), {
    backoff: { firstDelayMs: 10, maxDelayMs: 10 },
  });
  const written = await write(oldApp, added("a", 4));
  await expect.poll(() => next.status(), { timeout: 10_000 }).toMatchObject({ name: "trail@10", progress: 0.5 });
  expect(await old.get("a", written)).toEqual([1, 2, 3, 4]);
  held = false;
  expect(await next.get("a", written)).toBe(10);
  expect(await next.status()).toMatchObject({ progress: 1, lag: 0 });

  await expect(next.dropVersion(1)).rejects.toThrow(/trail@1 still runs/);
  await old.stop();
  await next.dropVersion(1);
  const subjects = await (await viewsBucket(namespace)).subjects();
  expect(subjects.filter((subject) => !subject.includes(".trail.10."))).toEqual([]);
  expect((await newApp.subscriptions.list()).map(({ name }) => name)).toEqual(["trail@10"]);
  expect(await next.get("a")).toBe(10);
  await expect(next.dropVersion(1)).rejects.toMatchObject({ code: "INVALID_INPUT" });
});

test("a reset builds the view afresh in every process, and deletes the build before", async () => {
  const namespace = newNamespace();
  const [one, two] = [await openApp({ namespace }), await openApp({ namespace })];
  let prefix = "old";
  const prefixed = trail({ key: ({ data }) => data.keys.map((key) => `${prefix}-${key}`) });
  const [first, second] = [await one.project(prefixed, { partitions: 2 }), await two.project(prefixed)];
  const written = await write(one, [added(["a", "b"], 1), added("a", 2)]);
  expect(await documentsOf(second, written)).toEqual({ "old-a": [1, 2], "old-b": [1] });
  prefix = "new";
  await first.reset();
  for (const view of [first, second])
    expect(await documentsOf(view, written)).toEqual({ "new-a": [1, 2], "new-b": [1] });
  expect((await (await viewsBucket(namespace)).subjects()).filter((subject) => subject.includes(".old-"))).toEqual([]);
});

test("a rebuild is one unfiltered read of the log, reads no document and runs no side effect again", () =>
  expectCheapRebuild(2_500));
