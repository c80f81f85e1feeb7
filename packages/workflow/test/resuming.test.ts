import { setTimeout } from "node:timers/promises";
import { memoryLog } from "contrail-es";
import { describe, expect, test, vi } from "vitest";
import { collect, newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";
import { on } from "../../cli/test/contrail.js";
import { operator } from "../../subscription/test/fixtures.js";
import { eventually, memoryApp, notesOf, Pad, quickly, reaches, scripted } from "./fixtures.js";

const say = async (app, id, text = id) => (await app.aggregate(Pad).execute(id, "note", text)).position;

/** Copies each note to the pad "out", in an instance for each other pad, unless it is in `broken`. */
const copying = (broken = new Set(), more = {}) =>
  scripted(
    ({ execute }, text) => {
      if (broken.has(text)) throw new Error("not yet");
      execute(Pad, "out", "note", text);
    },
    { key: ({ aggregateId }) => (aggregateId === "out" ? undefined : aggregateId), ...more },
  );

/** An app on another log with the same commits at other positions, as after an import. */
async function imported(log, edit = (body) => body) {
  const [copy, wait] = [memoryLog(), { timeoutMs: 1_000 }];
  const app = memoryApp(copy);
  await app.store.append("other", "a", [{ type: "Began" }], { expectedVersion: 0 });
  for await (const entries of log.scan({ after: 0, through: await log.lastSequence(wait) }, wait)) {
    for (const entry of entries) {
      const after = (await copy.last(entry.aggregateType, entry.aggregateId, wait))?.sequence ?? 0;
      const commit = JSON.parse(entry.body);
      const body = JSON.stringify({ ...commit, links: commit.links.map((sequence) => sequence + 1) });
      await copy.append({ ...entry, body: edit(body), after }, wait);
    }
  }
  return app;
}

async function caughtUp(app, workflow) {
  await workflow.waitFor(await app.store.head());
  return (await notesOf(app)).sort();
}

describe("a workflow with a history and no checkpoint", () => {
  test.each([
    ["now", 1, 1],
    ["now", 4, 2],
    ["beginning", 2, 4],
  ])(
    'handles what it had not, and nothing from before its first start ("%s", %i to %i partitions)',
    async (start, ...counts) => {
      const log = memoryLog();
      const before = memoryApp(log);
      await say(before, "early");
      const first = await before.workflow(copying(), { start: "now", partitions: counts[0] });
      await first.waitFor(await say(before, "a"));
      await first.stop();
      for (const id of ["b", "c", "d"]) await say(before, id);

      const app = await imported(log);
      const second = await app.workflow(copying(), { start, partitions: counts[1] });
      expect(await caughtUp(app, second)).toEqual(["a", "b", "c", "d"]);
      await second.reset("first-start");
      expect(await caughtUp(app, second)).toEqual(["a", "b", "c", "d"]);
      await second.reset();
      expect(await caughtUp(app, second)).toEqual(["a", "b", "c", "d", "early"]);
    },
  );

  test.each([
    ["blocked a partition before its first step", "retry", 4],
    ["was parked", "park", 1],
  ])("handles an event that %s", async (_, action, partitions) => {
    const log = memoryLog();
    const before = memoryApp(log);
    const options = { start: "now", partitions, onError: () => action, backoff: quickly };
    const first = await before.workflow(copying(new Set(["bad"])), options);
    await say(before, "bad");
    await eventually(async () => expect((await first.status()).lastError).toBeDefined());
    for (const id of ["a", "b", "c"]) await say(before, id);
    await eventually(async () => expect((await notesOf(before)).length).toBeGreaterThan(1));
    await first.stop();

    const app = await imported(log);
    expect(await caughtUp(app, await app.workflow(copying(), { start: "now" }))).toEqual(["a", "b", "bad", "c"]);
  });

  /** A log in which the instance "in" has gone on past a parked event. */
  async function overtaken(definition) {
    const log = memoryLog();
    const before = memoryApp(log);
    const first = await before.workflow(definition, { onError: () => "park" });
    for (const text of ["a", "bad", "b"]) await first.waitFor(await say(before, "in", text));
    return { log, before, first };
  }

  test("handles a parked event that its instance had passed, in log order and once", async () => {
    const { log } = await overtaken(copying(new Set(["bad"])));
    const app = await imported(log);
    const second = await app.workflow(copying());
    expect(await caughtUp(app, second)).toEqual(["a", "b", "bad"]);
    expect((await second.load("in")).state).toEqual(["a", "bad", "b"]);
  });

  test("parks such an event again if it still fails", async () => {
    const broken = copying(new Set(["bad"]));
    const app = await imported((await overtaken(broken)).log);
    const second = await app.workflow(broken, { onError: () => "park" });
    expect(await caughtUp(app, second)).toEqual(["a", "b"]);
    expect(await second.deadLetters.list()).toMatchObject([{ error: "not yet" }]);
  });

  test("does not go back for a dead letter that was discarded", async () => {
    const { log, before, first } = await overtaken(copying(new Set(["bad"])));
    await first.deadLetters.discard((await first.deadLetters.list())[0].id);
    const isNoticed = async () => {
      await first.waitFor(await say(before, "in", "later"));
      const steps = await collect(before.store.read("$workflow:script", "in"));
      return !steps.findLast(({ data }) => data.progress).data.progress.parked;
    };
    await vi.waitUntil(isNoticed, { timeout: 20_000, interval: 250 });
    const app = await imported(log);
    expect(await caughtUp(app, await app.workflow(copying()))).not.toContain("bad");
  });

  test("does not go back for events that a reset had passed over, even if one before them is parked", async () => {
    const log = memoryLog();
    const before = memoryApp(log);
    const first = await before.workflow(copying(new Set(["bad"])), { onError: () => "park" });
    await say(before, "a");
    await first.waitFor(await say(before, "bad"));
    await first.pause();
    await say(before, "passed");
    await first.reset("now");
    await first.resume();
    await first.waitFor(await say(before, "b"));
    const app = await imported(log);
    expect(await caughtUp(app, await app.workflow(copying()))).toEqual(["a", "b"]);
  });

  test("goes by the first event that it handled, if its steps do not record its progress", async () => {
    const log = memoryLog();
    const before = memoryApp(log);
    await say(before, "early");
    const first = await before.workflow(copying(), { start: "now" });
    await first.waitFor(await say(before, "a"));
    await first.stop();
    await say(before, "b");
    const app = await imported(log, (body) => body.replace(/,"progress":\{.*?\}/, ""));
    expect(await caughtUp(app, await app.workflow(copying(), { start: "now" }))).toEqual(["a", "b"]);
  });
});

test("a reset to the beginning warns if the workflow first started later, and only a workflow has a first start", async () => {
  const logger = recordingLogger();
  const app = memoryApp(memoryLog(), logger);
  await say(app, "early");
  await (await app.workflow(copying(), { start: "now" })).reset();
  expect(logger.lines).toContainEqual(expect.stringMatching(/warn: script is reset to the beginning/));
  const audit = await app.subscribe({ name: "audit", from: [Pad], on: { Noted() {} } });
  await expect(audit.reset("first-start")).rejects.toThrow(/is no workflow/);
});

test.each([
  ["warns if the events were imported", 3_600_000, "warn"],
  ["says so", -3_600_000, "info"],
])('a new name that starts "now" and passes over events %s', async (_, age, level) => {
  const logger = recordingLogger();
  const app = await openApp({ logger });
  vi.setSystemTime(Date.now() - age);
  await say(app, "early").finally(() => vi.useRealTimers());
  await app.workflow(copying(), { start: "now" });
  await app.subscribe({ name: "audit", from: [Pad], on: { Noted() {} }, start: "now" });
  expect(logger.lines.filter((line) => line.includes("passes over")).map((line) => line.split(" has ")[0])).toEqual([
    `${level}: script`,
    `${level}: audit`,
  ]);
});

test("the search for a history may take longer than timeoutMs", async () => {
  const inner = memoryLog();
  const writer = memoryApp(inner);
  for (const id of ["a", "b", "c", "d"]) await say(writer, id);
  async function* scan(range, wait) {
    for await (const entries of inner.scan(range, wait)) {
      for (const entry of entries) {
        if (range.through !== undefined) await setTimeout(50);
        if (wait.timeoutMs === 0) throw new Error("The time has run out.");
        yield [entry];
      }
    }
  }
  const app = memoryApp({ ...inner, scan });
  expect(await caughtUp(app, await app.workflow(copying(), { timeoutMs: 100 }))).toEqual(["a", "b", "c", "d"]);
});

test("an older version waits for the newer one, until it is told that this is a rollback", async () => {
  const app = memoryApp();
  await (await app.workflow(copying(undefined, { version: 2 }))).stop();
  const waiting = await app.workflow(copying());
  expect((await reaches(waiting, "waiting")).lastError.message).toMatch(/waits for version 2/);
  await waiting.stop();
  await say(app, "a");
  expect(await caughtUp(app, await app.workflow(copying(), { rollbackFrom: 2 }))).toEqual(["a"]);
});

test("the command line resets a workflow to its first start, even in a log that has replaced its own", async () => {
  const namespace = newNamespace();
  const before = await openApp({ namespace });
  await before.store.append("other", "a", [{ type: "Began" }], { expectedVersion: 0 });
  await say(before, "early");
  await (await before.workflow(copying(), { start: "now" })).stop();
  await say(before, "a");
  const events = await collect(before.store.readAll());
  await before.close();
  await (await operator()).manager.streams.delete(`contrail-events-${namespace}`);
  await on(namespace)("accept-loss", "--yes");

  const app = await openApp({ namespace });
  for (const { aggregateId, id, type, data } of events.slice(1))
    await app.store.append("pad", aggregateId, [{ id, type, data }], { expectedVersion: 0 });
  expect(await on(namespace)("subscriptions", "reset", "script", "--to", "first-start")).toMatchObject({ code: 0 });
  expect(await caughtUp(app, await app.workflow(copying()))).toEqual(["a"]);
});
