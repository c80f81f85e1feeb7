import { defineAggregate, defineWorkflow, inMemory, memoryLog } from "contrail-es";
import { manualClock } from "contrail-es/testing";
import { describe, expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { collect, newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";

const START = new Date("2030-01-01T00:00:00Z");

/** Stores its `now` and two ids, and tells `seen` of each run. */
const noteOf = (seen = []) =>
  defineAggregate({
    name: "note",
    events: { Noted: z.object({ now: z.date(), ids: z.array(z.uuid()) }) },
    commands: { note: z.undefined() },
    initial: () => ({}),
    evolve: { Noted: (_state, { data }) => data },
    decide: {
      note(_state, _input, { now, newId }) {
        const data = { now, ids: [newId(), newId()] };
        seen.push(data);
        return [{ type: "Noted", data }];
      },
    },
  });
const Note = noteOf();

function memoryApp(options = {}) {
  const app = inMemory({ logger: recordingLogger(), ...options });
  onTestFinished(() => app.close());
  return app;
}

const noteUnderNewId = async (tx, { now, newId }) => {
  const id = newId();
  return { now, id, state: (await tx.execute(Note, id, "note")).state };
};

describe("the app's clock", () => {
  test.each([START, new Date(0)])(
    "gives now, and stamps commands, saves, appends and transactions (%s)",
    async (start) => {
      const app = memoryApp({ clock: manualClock(start) });
      const notes = app.aggregate(Note);
      expect((await notes.execute("a", "note")).state.now).toEqual(start);
      const loaded = await notes.load("a");
      loaded.raise("Noted", { now: start, ids: [] });
      await notes.save(loaded);
      await app.store.append("other", "a", [{ type: "Happened" }], { expectedVersion: 0 });
      expect(await app.transaction(noteUnderNewId)).toMatchObject({ now: start, state: { now: start } });
      expect((await collect(app.store.readAll())).map(({ time }) => time)).toEqual([start, start, start, start]);
    },
  );

  test("drives the timers of a workflow that has no clock of its own", async () => {
    const clock = manualClock(START);
    const app = memoryApp({ clock });
    const reminder = await app.workflow(
      defineWorkflow({
        name: "reminder",
        from: [Note],
        key: (event) => event.aggregateId,
        initial: () => null,
        on: {
          Noted(state, _event, { setTimer }) {
            setTimer("remind", 60_000);
            return state;
          },
        },
        onTimer: { remind: (_state, { now }) => now },
      }),
    );
    await reminder.waitFor((await app.aggregate(Note).execute("a", "note")).position);
    await clock.advance(60_000);
    expect((await reminder.load("a")).state).toEqual(new Date("2030-01-01T00:01:00Z"));
  });

  test("is refused if it is no clock, and stores nothing if it gives no time", async () => {
    expect(() => inMemory({ clock: { now: Date.now } })).toThrow("clock.alarm must be a function");
    const app = memoryApp({ clock: { ...manualClock(), now: () => new Date() } });
    const error = { code: "INVALID_INPUT", message: expect.stringContaining("clock.now()") };
    await expect(app.aggregate(Note).execute("a", "note")).rejects.toMatchObject(error);
    await expect(app.transaction(noteUnderNewId)).rejects.toMatchObject(error);
    await expect(app.store.append("x", "a", [{ type: "X" }], { expectedVersion: 0 })).rejects.toMatchObject(error);
    expect(await collect(app.store.readAll())).toEqual([]);
  });

  test("is read once for a run of a transaction, whose parts each get their own Date", async () => {
    let ms = START.getTime();
    const app = memoryApp({ clock: { ...manualClock(), now: () => ms++ } });
    const times = await app.transaction(async (tx, { now }) => {
      now.setFullYear(1999);
      return [(await tx.execute(Note, "a", "note")).state.now, (await tx.execute(Note, "b", "note")).state.now];
    });
    expect(times).toEqual([START, START]);
  });
});

describe("newId", () => {
  // Worked out from docs/reference/format.md by another implementation. These must never change.
  test("gives the ids that the stored format lays down", async () => {
    const app = memoryApp({ log: { ...memoryLog(), id: "shop" } });
    const { state } = await app.aggregate(Note).execute("é", "note", undefined, { commandId: "k-1" });
    expect(state.ids).toEqual(["6bdb990c-1cd4-80b4-ae74-8109fef3ca45", "904caa41-fc14-8d39-a0c2-8b7a048a3a18"]);
    const callback = async (tx, { newId }) => {
      await tx.execute(Note, "other", "note");
      await tx.execute(Note, "é", "note");
      await tx.load(Note, "é");
      return [(await tx.execute(Note, "é", "note")).state.ids[0], newId()];
    };
    expect(await app.transaction(callback, { commandId: "k-1" })).toEqual([
      "d8132a69-64bd-8e15-9712-fc506fb89eaa",
      "4678f087-ea0c-8984-9a51-c6461c1f873f",
    ]);
  });

  test("gives no id twice, across commands, aggregates, steps and namespaces", async () => {
    const seen = [];
    const Seen = noteOf(seen);
    for (const app of [memoryApp(), memoryApp()]) {
      for (const commandId of [undefined, undefined, "x", "y"]) {
        for (const id of ["a", "b"]) await app.aggregate(Seen).execute(id, "note", undefined, { commandId });
        const callback = async (tx, { newId }) => {
          seen.push({ ids: [newId(), newId()] });
          await Promise.all(["a", "a", "b"].map((id) => tx.execute(Seen, id, "note")));
        };
        await app.transaction(callback, { commandId });
      }
    }
    expect(new Set(seen.flatMap(({ ids }) => ids)).size).toBe(2 * 4 * 6 * 2);
  });

  test.each([undefined, "k-1"])("gives the same ids again after a conflict (commandId %s)", async (commandId) => {
    const [log, seen] = [memoryLog(), []];
    const notes = memoryApp({ log }).aggregate(noteOf(seen));
    await notes.execute("a", "note");
    await memoryApp({ log }).aggregate(Note).execute("a", "note");
    await notes.execute("a", "note", undefined, { commandId });
    expect(seen.slice(1).map(({ ids }) => ids)).toEqual([seen[1].ids, seen[1].ids]);
  });
});

describe("a repeat of a transaction", () => {
  test("returns the first now and ids, in another process and at a later time", async () => {
    const namespace = newNamespace();
    const [first, later] = [await openApp({ namespace, clock: manualClock(START) }), await openApp({ namespace })];
    const result = await first.transaction(noteUnderNewId, { commandId: "t" });
    expect(result.now).toEqual(START);
    expect(await later.transaction(noteUnderNewId, { commandId: "t" })).toEqual(result);
    expect(await collect(later.store.readAll())).toHaveLength(1);
  });

  test("returns the first ids after the log has moved to another namespace", async () => {
    const log = memoryLog();
    const result = await memoryApp({ log }).transaction(noteUnderNewId, { commandId: "t" });
    const moved = memoryApp({ log: { ...log, id: "moved" } });
    expect(await moved.transaction(noteUnderNewId, { commandId: "t" })).toEqual(result);
    expect(await collect(moved.store.readAll())).toHaveLength(1);
  });

  test("takes the time of a receipt that holds no now", async () => {
    const log = memoryLog();
    const withoutNow = (entry) => ({ ...entry, body: entry.body.replace(/,"now":\d+,"namespace":"[^"]*"/, "") });
    const older = { ...log, appendAll: (entries, wait) => log.appendAll(entries.map(withoutNow), wait) };
    await memoryApp({ log: older, clock: manualClock(START) }).transaction(noteUnderNewId, { commandId: "t" });
    expect((await log.last("$transaction", "t", {})).body).not.toContain('"now"');
    expect((await memoryApp({ log }).transaction(noteUnderNewId, { commandId: "t" })).now).toEqual(START);
  });
});
