import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { memoryLog } from "contrail-es";
import { describe, expect, onTestFinished, test } from "vitest";
import { operate } from "../../../test/damage/operator.js";
import { newNamespace, openApp } from "../../../test/support/apps.js";
import { Commits } from "../../store/src/commits/commits.js";
import { memoryKeyValue } from "../../store/src/memory/memory-key-value.js";
import { listInstances } from "../src/index.js";
import { caller, SECOND, start } from "./calling.js";
import { down, memoryApp, Pad, range } from "./fixtures.js";

const Listed = caller([], { act: ({ end, setTimer }, text) => (text === "end" ? end() : setTimer("ring", SECOND)) });
const keysOf = ({ instances }) => instances.map(({ key }) => key);

test("instances are listed by status in the order in which they began, also after a reset and in another process", async () => {
  const namespace = newNamespace();
  const { app, workflow, note } = await start(Listed, { app: await openApp({ namespace }) });
  expect(await workflow.list()).toEqual({ instances: [], cursor: undefined });
  for (const key of ["z", "a.*> é@", "m", "b"]) await note(key);
  expect(keysOf(await workflow.list({ status: "running" }))).toEqual(["z", "a.*> é@", "m", "b"]);
  await note("m", "end");
  await workflow.cancel("z");
  await workflow.reset();
  await workflow.waitFor(await app.store.head());

  const { workflow: other } = await start(Listed, { app: await openApp({ namespace }) });
  const [updatedAt, timers] = [new Date(0), { ring: new Date(SECOND) }];
  for (const each of [workflow, other]) {
    expect((await each.list()).instances).toEqual([
      { key: "z", status: "cancelled", version: 2, updatedAt, timers: {} },
      { key: "a.*> é@", status: "running", version: 1, updatedAt, timers },
      { key: "m", status: "ended", version: 2, updatedAt, timers: {} },
      { key: "b", status: "running", version: 1, updatedAt, timers },
    ]);
    const pages = await Promise.all(["running", "ended", "cancelled"].map((status) => each.list({ status })));
    expect(pages.map(keysOf)).toEqual([["a.*> é@", "b"], ["m"], ["z"]]);
  }
  const { cursor } = await workflow.list({ status: "running", limit: 1 });
  const last = await other.list({ status: "running", limit: 1, cursor });
  expect([keysOf(last), last.cursor]).toEqual([["b"], undefined]);
});

test("an import keeps the list, and the cursors of its pages", async () => {
  const [source, target, dir] = [await operate(), await operate(), mkdtempSync(join(tmpdir(), "contrail-list-"))];
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const { workflow, note } = await start(Listed, { app: await source.open() });
  for (const key of ["z", "m", "b"]) await note(key);
  await note("z", "end");
  await workflow.cancel("m");
  const [all, { cursor }] = [await workflow.list(), await workflow.list({ limit: 1 })];
  writeFileSync(join(dir, "log.jsonl"), (await source.run("export")).stdout);
  expect(await target.run("import", join(dir, "log.jsonl"))).toMatchObject({ code: 0 });

  const { app, workflow: copy } = await start(Listed, { app: await target.open() });
  await copy.waitFor(await app.store.head());
  expect([await copy.list(), keysOf(await copy.list({ cursor }))]).toEqual([all, ["m", "b"]]);
});

test("paging gives each unchanged instance once while others begin, step and end", async () => {
  const { workflow, note } = await start(Listed);
  for (const n of range(1, 9)) await note(`i${n}`);
  const first = await workflow.list({ status: "running", limit: 3 });
  for (const key of ["i1", "i3", "i5"]) await note(key, "end");
  for (const key of ["i2", "i6", "a"]) await note(key);
  const second = await workflow.list({ status: "running", limit: 3, cursor: first.cursor });
  const third = await workflow.list({ status: "running", limit: 3, cursor: second.cursor });
  expect([first, second, third].map((page) => keysOf(page).join(" "))).toEqual(["i1 i2 i3", "i4 i6 i7", "i8 i9 a"]);
  expect(third.cursor).toBeUndefined();
});

test("a bad option, or a cursor from elsewhere, is refused by its name", async () => {
  const [{ workflow, note }, { workflow: empty }] = [await start(Listed), await start(Listed)];
  for (const key of ["a", "b"]) await note(key);
  const { cursor } = await workflow.list({ limit: 1 });
  const refused = (name) => ({ code: "INVALID_INPUT", message: expect.stringContaining(name) });
  const bad = { status: ["done", null], limit: [0, 1_001, "1"], cursor: ["", "a", 1, `${cursor}!`], order: ["key"] };
  for (const [name, values] of Object.entries(bad)) {
    for (const value of values) await expect(workflow.list({ [name]: value })).rejects.toMatchObject(refused(name));
  }
  await expect(empty.list({ cursor })).rejects.toMatchObject(refused("cursor"));
});

test("a caller who gives up does not fail those who list at the same time", async () => {
  const { workflow, note } = await start(Listed);
  await note("a");
  const stop = new AbortController();
  const calls = [{ signal: stop.signal }, {}, {}].map((options) => workflow.list(options));
  stop.abort();
  const [, ...others] = await Promise.allSettled(calls);
  expect(others.map(({ value }) => keysOf(value))).toEqual([["a"], ["a"]]);
});

describe("the saved index", () => {
  const wait = { timeoutMs: 1_000 };
  const segmentsIn = (bucket) => bucket.keys(["build", "caller", "all", "status"], wait);
  const smallBucket = () => ({ ...memoryKeyValue(), maxValueBytes: 200 });
  const named = (prefix) => range(1, 40).map((n) => `${prefix}${n}`);

  /** A log with 40 instances, of which all but the first have ended. */
  async function filledLog(prefix) {
    const log = memoryLog();
    const app = memoryApp(log);
    for (const key of named(prefix)) await app.aggregate(Pad).execute(key, "note", key === `${prefix}1` ? "x" : "end");
    const { workflow } = await start(Listed, { app });
    await workflow.waitFor(await app.store.head());
    await workflow.stop();
    return log;
  }

  /** Lists as a new process does, and counts the commits that it scans. */
  function lister(log, bucket) {
    const counts = { scanned: 0 };
    async function* scan(...args) {
      for await (const entries of log.scan(...args)) {
        counts.scanned += entries.length;
        yield entries;
      }
    }
    const commits = new Commits(Object.assign(Object.create(log), { scan }), new Map());
    const services = { commits, bucket, logger: { debug() {} }, closing: new AbortController().signal };
    return { counts, list: async (status) => keysOf(await listInstances(services, "caller", { status }, wait)) };
  }

  test("spares the next process most of the log", async () => {
    const [log, bucket] = [await filledLog("a"), smallBucket()];
    const [first, second] = [lister(log, bucket), lister(log, bucket)];
    expect([await first.list(), await second.list(), await second.list("running")]).toEqual([
      named("a"),
      named("a"),
      ["a1"],
    ]);
    expect(first.counts.scanned).toBe(80);
    expect(second.counts.scanned).toBeLessThan(8);
  });

  test("is not believed once the log has been restored and has gone another way", async () => {
    const [log, other, bucket] = [await filledLog("a"), await filledLog("b"), smallBucket()];
    const before = lister(log, bucket);
    await before.list();
    Object.assign(log, { ...other, id: log.id });
    expect([await before.list(), await lister(log, bucket).list()]).toEqual([named("b"), named("b")]);
  });

  test("is made again where it is damaged, and refused where it is newer", async () => {
    const [log, bucket] = [await filledLog("a"), smallBucket()];
    await lister(log, bucket).list();
    const key = (await segmentsIn(bucket))[2];
    const { value } = await bucket.get(key, wait);
    await bucket.put(key, '{"format":1,"statuses":[null]}', wait);
    expect(await lister(log, bucket).list()).toEqual(named("a"));
    expect((await bucket.get(key, wait)).value).toBe(value);
    await bucket.put(key, '{"format":2}', wait);
    await expect(lister(log, bucket).list()).rejects.toMatchObject({ code: "UNSUPPORTED_FORMAT" });
  });

  test("is done without when it cannot be written", async () => {
    const bucket = { ...smallBucket(), put: () => Promise.reject(down()) };
    expect(await lister(await filledLog("a"), bucket).list("ended")).toEqual(named("a").slice(1));
  });
});
