import { memoryViews } from "contrail-es";
import { expect, test } from "vitest";
import { newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";
import { on } from "../../cli/test/contrail.js";
import { added, documentsOf, trail, viewsBucket, write } from "./fixtures.js";

const fail = () => {
  throw new Error("broken on purpose");
};
const onBad = (bad) => ({
  on: { Added: (values, { data }) => (data.value === "bad" ? bad() : [...values, data.value]) },
});

test.each([
  ["a handler that throws", onBad(fail), /broken on purpose/],
  ["a handler that returns nothing", onBad(() => {}), /must return the document/],
  ["a handler that is async and rejects", onBad(async () => fail()), /must return the document/],
  ["a document past the size limit", onBad(() => "x".repeat(2 ** 20)), /Document "b" would take \d+ bytes/],
  ["a document that cannot be stored", onBad(() => ({ call: fail })), /call/],
  ["a key that throws", { key: ({ data }) => (data.value === "bad" ? fail() : data.keys) }, /broken on purpose/],
  ["a key that is no string", { key: ({ data }) => (data.value === "bad" ? 7 : data.keys) }, /What key returns/],
  ["an event that cannot be decoded", {}, /99/, { ...added("b", "bad"), schemaVersion: 99 }],
])("%s blocks the view loudly, until it is skipped", async (_what, changes, message, bad = added("b", "bad")) => {
  const logger = recordingLogger();
  const app = await openApp({ logger });
  await write(app, added("a", 1));
  const { after: position } = await write(app, bad);
  const last = await write(app, added("a", 2));
  let action = "retry";
  const view = await app.project(trail(changes), { onError: () => action, backoff: { firstDelayMs: 10 } });

  await expect
    .poll(() => view.status(), { timeout: 10_000 })
    .toMatchObject({ state: "blocked", lastError: { position, message: expect.stringMatching(message) } });
  expect(logger.lines).toContainEqual(expect.stringContaining(`error: trail@1 failed at position ${position}`));
  expect(await documentsOf(view)).toEqual({ a: [1] });
  action = "skip";
  expect(await documentsOf(view, last)).toEqual({ a: [1, 2] });
});

test("the largest document that the limit allows is stored", async () => {
  const app = await openApp();
  const size = 1_047_808 - '["a",null]""'.length;
  const view = await app.project(trail({ on: { Added: (_, { data }) => "x".repeat(size + data.value) } }), {
    onError: () => "park",
  });
  expect(await view.get("a", await write(app, added("a", 0)))).toHaveLength(size);
  expect(await view.get("a", await write(app, added("a", 1)))).toHaveLength(size);
  expect(await view.deadLetters.list()).toMatchObject([{ error: expect.stringContaining("limit of 1047808") }]);
});

test("a view of another log is refused with its position, until it is reset", async () => {
  const namespace = newNamespace();
  const before = await openApp({ namespace });
  const { after } = await write(before, added("a", 1));
  await (await before.project(trail())).waitFor(after);
  await before.close();
  await (await viewsBucket(namespace)).streams.delete(`contrail-events-${namespace}`);
  await on(namespace)("accept-loss", "--yes");

  const app = await openApp({ namespace });
  const written = await write(app, added("b", 2));
  await expect(app.project(trail())).rejects.toMatchObject({
    code: "LOG_REPLACED",
    position: after,
    message: expect.stringContaining("trail@1"),
  });
  await app.subscriptions.get("trail@1").reset();
  expect(await documentsOf(await app.project(trail()), written)).toEqual({ b: [2] });
});

test("a second definition or partition count under one name is refused, and changed code is warned of", async () => {
  const [namespace, logger, definition] = [newNamespace(), recordingLogger(), trail()];
  const [one, two] = [await openApp({ namespace }), await openApp({ namespace, logger })];
  const view = await one.project(definition);
  expect(await one.project(definition)).toBe(view);
  await expect(one.project(trail())).rejects.toThrow(/trail@1 already runs/);
  await expect(two.project(trail({ on: { Removed: () => null } }))).rejects.toThrow(/trail@1 has two definitions/);
  await expect(two.project(trail(), { partitions: 2 })).rejects.toMatchObject({ code: "MISCONFIGURED" });
  await two.project(trail({ initial: () => [0] }));
  expect(logger.lines).toContainEqual(expect.stringMatching(/^warn: The code of view trail@1/));
});

test("a bad definition or option is refused", async () => {
  for (const changes of [{ name: "a@b" }, { version: 0 }, { from: [] }, { key: "id" }, { on: { Addded: fail } }])
    expect(() => trail(changes)).toThrow(expect.objectContaining({ code: "INVALID_INPUT" }));
  const app = await openApp();
  await expect(app.project({ name: "trail" })).rejects.toThrow(/defineProjection/);
  await expect(app.project(trail(), { storage: memoryViews })).rejects.toMatchObject({ code: "INVALID_INPUT" });
  await expect(app.project(trail(), { inTransaction: { Added: fail } })).rejects.toThrow(/with transactions/);
});
