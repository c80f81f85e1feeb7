import { ContrailError, memoryLog } from "contrail-es";
import { describe, expect, test, vi } from "vitest";
import { memoryKeyValue } from "../../store/src/memory/memory-key-value.js";
import { TimerIndex } from "../src/timers/timer-index.js";
import { activity, caller, start } from "./calling.js";
import { down, eventually, gate, memoryApp, Pad, range } from "./fixtures.js";

const wait = { timeoutMs: 1_000 };

/** An owner of the partition, and the due times that it found. */
async function owner(bucket) {
  const index = new TimerIndex(bucket, ["own"]);
  return { index, times: Object.fromEntries(await index.open(1, async () => new Map(), wait)) };
}

describe("a takeover of many timers", () => {
  async function filled() {
    const bucket = memoryKeyValue();
    const { index } = await owner(bucket);
    for (const at of range(1, 600)) await index.set(`k${at}`, { at, version: 1 }, wait);
    return { bucket, times: Object.fromEntries(range(1, 600).map((at) => [`k${at}`, at])) };
  }

  test("reads no timer by its key, and can go on to change them", async () => {
    const { bucket, times } = await filled();
    const get = vi.spyOn(bucket, "get");
    const next = await owner(bucket);
    await next.index.set("k1", { at: 7, version: 2 }, wait);
    expect([next.times, get.mock.calls.length]).toEqual([times, 3]);
    expect((await owner(bucket)).times.k1).toBe(7);
  });

  test("reads on when a replica that is behind says that it has no more", async () => {
    const { bucket, times } = await filled();
    async function* follow(...args) {
      for await (const batch of bucket.follow(...args)) yield* [batch.slice(0, 300), [], batch.slice(300)];
    }
    expect((await owner({ ...bucket, follow })).times).toEqual(times);
  });

  test("reads by key where it may not scan", async () => {
    const { bucket, times } = await filled();
    const follow = () => {
      throw new ContrailError("LIMIT_EXCEEDED", "No consumer is left.");
    };
    expect((await owner({ ...bucket, follow })).times).toEqual(times);
  });
});

describe("instances with open calls", () => {
  test("share one write, and leave nothing behind but their timers", async () => {
    const bucket = memoryKeyValue();
    const [{ index }, before] = [await owner(bucket), await bucket.revision(wait)];
    for (const key of ["a", "b", "c"]) index.share(key, 1);
    await index.flush(wait);
    await index.set("a", { at: 0, version: 2 }, wait, true);
    await index.set("b", { at: undefined, version: 2 }, wait);
    expect([await bucket.revision(wait), (await owner(bucket)).times]).toEqual([before + 1, { a: 0, b: 0, c: 0 }]);
    await index.set("a", { at: undefined, version: 3 }, wait);
    await index.set("c", { at: 5, version: 2 }, wait);
    expect((await owner(bucket)).times).toEqual({ c: 5 });
  });

  test("are not dropped by a former owner that saw them idle", async () => {
    const bucket = memoryKeyValue();
    const { index: former } = await owner(bucket);
    former.share("a", 1);
    await former.flush(wait);
    const { index: present } = await owner(bucket);
    present.share("a", 3);
    await present.flush(wait);
    former.share("b", 1);
    await former.set("a", { at: undefined, version: 2 }, wait);
    await former.flush(wait);
    await expect(former.set("a", { at: undefined, version: 2 }, wait)).rejects.toThrow();
    await former.set("b", { at: undefined, version: 2 }, wait);
    expect((await owner(bucket)).times).toMatchObject({ a: 0 });
  });

  test("are not dropped by a former owner that remembers an entry which is gone", async () => {
    const bucket = memoryKeyValue();
    const { index: former } = await owner(bucket);
    await former.set("a", { at: 0, version: 1 }, wait);
    const { index: present } = await owner(bucket);
    await present.set("a", { at: undefined, version: 2 }, wait);
    present.share("a", 3);
    await present.flush(wait);
    former.share("b", 1);
    await former.flush(wait);
    await former.set("a", { at: 0, version: 3 }, wait, true);
    await former.set("b", { at: undefined, version: 2 }, wait);
    expect((await owner(bucket)).times).toEqual({ a: 0 });
  });

  test("are found by a takeover during which a former owner gives them entries of their own", async () => {
    const bucket = memoryKeyValue();
    const { index: former } = await owner(bucket);
    former.share("a", 1);
    await former.flush(wait);
    async function keys(...args) {
      const listed = await bucket.keys(...args);
      await former.set("a", { at: 5, version: 2 }, wait);
      return listed;
    }
    expect((await owner({ ...bucket, keys })).times).toEqual({ a: 0 });
  });

  test("are stored by the next flush if one fails", async () => {
    const bucket = memoryKeyValue();
    const { index } = await owner(bucket);
    vi.spyOn(bucket, "update").mockRejectedValueOnce(down());
    index.share("a", 1);
    const flushes = await Promise.allSettled([index.flush(wait), index.flush(wait)]);
    expect(flushes.map(({ status }) => status)).toEqual(["rejected", "fulfilled"]);
    expect((await owner(bucket)).times).toEqual({ a: 0 });
  });

  test("are all taken over, also those for which the shared entry has no room", async () => {
    const [Charge, seen] = activity(
      (_input, { signal }) => new Promise((_, fail) => signal.addEventListener("abort", fail)),
    );
    const { app, workflow, note } = await start(caller([Charge]));
    const keys = range(1, 40).map((n) => `${n}`.padEnd(500, "-"));
    await Promise.all(keys.map((key) => note(key)));
    await workflow.stop();
    await start(caller([Charge]), { app }).then(({ clock }) =>
      eventually(async () => {
        await clock.advance(0);
        expect(seen).toHaveLength(80);
      }),
    );
  });

  test("take their outcomes without reading the log again", async () => {
    const [log, charged] = [memoryLog(), gate()];
    const last = vi.spyOn(log, "last");
    const [Charge] = activity(() => charged.opened);
    const { note, stateOf, stepsOf } = await start(caller([Charge]), { app: memoryApp(log) });
    await note("a");
    last.mockClear();
    const append = vi.spyOn(log, "append");
    charged.open("paid");
    await eventually(() => expect(append).toHaveBeenCalled());
    expect(last).not.toHaveBeenCalled();
    expect([await stateOf("a"), (await stepsOf("a")).length]).toEqual([["paid"], 2]);
  });
});

test("an instance whose last step is damaged is not taken for a new one", async () => {
  const inner = memoryLog();
  const isInstance = (type) => type.startsWith("$workflow");
  const damaged = new ContrailError("CORRUPT_HISTORY", "The server cannot read its file.");
  const app = memoryApp({
    ...inner,
    append: async (entry, appendWait) =>
      isInstance(entry.aggregateType) ? undefined : inner.append(entry, appendWait),
    confirmAbsent: async (type) => (isInstance(type) ? Promise.reject(damaged) : undefined),
  });
  const { workflow } = await start(caller([], { act() {} }), { app });
  await app.aggregate(Pad).execute("a", "note", "x");
  await eventually(async () => expect(JSON.stringify(await workflow.status())).toContain(damaged.message));
  await expect(workflow.result("a")).rejects.toMatchObject({ code: "CORRUPT_HISTORY" });
});
