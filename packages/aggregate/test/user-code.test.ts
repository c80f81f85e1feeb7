import { AsyncLocalStorage } from "node:async_hooks";
import { randomBytes } from "node:crypto";
import { isFromUserCode } from "@contrail-es/runtime";
import { keyStoreIn, memoryKeyValue } from "@contrail-es/store";
import { ContrailError, inMemory, memoryLog, personal, reject } from "contrail-es";
import { describe, expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { recordingLogger } from "../../../test/support/apps.js";
import { added, defineList, failure, results, watchedApp } from "./fixtures.js";

const { List } = defineList();
const never = () => new Promise(() => {});
const tick = () => new Promise(setImmediate);

function start(overrides, options = {}) {
  const logger = recordingLogger();
  const app = inMemory({ logger, ...options });
  onTestFinished(() => app.close({ timeoutMs: 100 }));
  const { List } = defineList(overrides);
  return { app, List, lists: app.aggregate(List), lines: logger.lines };
}

describe("async context", () => {
  const user = new AsyncLocalStorage();

  test("decide, schemas, codecs and evolve see their own caller, in a group and on a retry", async () => {
    const seen = new Set();
    const note = (where, name) => seen.add(`${where} ${name} as ${user.getStore()}`) && name;
    const codec = {
      name: "noting",
      encode: (name) => Buffer.from(note("codec", name)),
      decode: (bytes) => Buffer.from(bytes).toString(),
    };
    const log = memoryLog();
    const { lists } = start(
      {
        commands: { add: z.string().refine(async (name) => note("input", name)) },
        events: { Added: z.string().refine((name) => note("event", name)) },
        decide: { add: (_state, name) => [added(note("decide", name))] },
        evolve: { Added: (state, { data }) => note("evolve", data) && state },
      },
      { log, codec },
    );
    await lists.load("a");
    await inMemory({ log }).store.append("list", "a", [added("rival")], { expectedVersion: 0 });
    await Promise.all(["admin", "guest"].map((name) => user.run(name, () => lists.execute("a", "add", name))));
    const own = ["input", "decide", "event", "codec", "evolve"].flatMap((where) => [
      `${where} admin as admin`,
      `${where} guest as guest`,
    ]);
    expect(seen).toEqual(new Set([...own, "evolve rival as undefined"]));
  });

  test("a shared load runs upcasts and the key store as nobody", async () => {
    const seen = new Set();
    const bucket = memoryKeyValue();
    const keyStore = keyStoreIn(async () => seen.add(user.getStore()) && bucket);
    const options = { log: memoryLog(), encryption: { masterKey: randomBytes(32), keyStore } };
    const events = { Added: personal(z.object({ email: z.string() }), { fields: ["email"] }) };
    await start({ events }, options).lists.execute("a", "add", { email: "e" });
    seen.clear();
    const { lists } = start({ events, upcast: { Added: [(data) => seen.add(user.getStore()) && data] } }, options);
    await Promise.all(["admin", "guest"].map((name) => user.run(name, () => lists.load("a"))));
    expect(seen).toEqual(new Set([undefined]));
  });
});

describe("a load", () => {
  test("does not wait behind a decide, and sees every acknowledged write", async () => {
    const { app, rival } = watchedApp();
    const lists = app.aggregate(List);
    await lists.execute("a", "add", 1);
    const controller = new AbortController();
    const stuck = results([lists.execute("a", "run", never, { signal: controller.signal })]);
    expect((await lists.load("a")).state.items).toEqual([1]);
    await rival.aggregate(List).execute("a", "add", 2);
    expect((await lists.load("a")).state.items).toEqual([1, 2]);
    controller.abort();
    expect(await stuck).toEqual(["ABORTED"]);
  });

  test("may be awaited by a decide of its own aggregate, or of one that it loads", async () => {
    const { lists } = start({});
    const countOf = (id) => async () => [added((await lists.load(id)).version)];
    const sent = ["aa", "bc", "cb"].map(([id, other]) => lists.execute(id, "run", countOf(other)));
    expect(await results(sent)).toEqual([1, 1, 1]);
  });

  test("in a transaction that only reads does not wait behind a decide, though its cached state was old", async () => {
    const log = memoryLog();
    const { app, List, lists, lines } = start({}, { log });
    await lists.execute("a", "add", 1);
    await start({}, { log }).lists.execute("a", "add", 2);
    const count = async () => [added((await app.transaction((tx) => tx.load(List, "a"))).version)];
    expect((await lists.execute("a", "run", count, { timeoutMs: 2_000 })).state.items).toEqual([1, 2, 2]);
    expect(lines).toEqual([]);
  });

  test("does not wait behind a transaction whose other aggregate is busy", async () => {
    const { app, List, lists } = start({});
    const controller = new AbortController();
    const stuck = results([lists.execute("b", "run", never, { signal: controller.signal })]);
    const both = app.transaction((tx) => Promise.all([..."ab"].map((id) => tx.execute(List, id, "add", 1))));
    await tick();
    expect((await lists.load("a")).version).toBe(0);
    controller.abort();
    await Promise.all([both, stuck]);
  });

  test("still sees a command that was called before it and waits for nothing", async () => {
    const { lists } = start({});
    const sent = [lists.execute("a", "add", 1), lists.execute("a", "run", async () => [added(2)]), lists.load("a")];
    expect(await results(sent)).toEqual([1, 2, 2]);
  });
});

describe("a decide", () => {
  const deadlock = failure("INVALID_INPUT", /decide waits for a write to list "a"/);
  const brief = { timeoutMs: 800 };

  test("that awaits a write to its own aggregate fails, and the aggregate goes on", async () => {
    const { app, List, lists } = start({});
    const inner = [
      () => lists.execute("a", "add", 1),
      () => app.transaction((tx) => tx.execute(List, "a", "add", 1)),
      () => lists.execute("b", "run", () => lists.execute("a", "add", 1)),
    ];
    for (const write of inner)
      await expect(lists.execute("a", "run", () => tick().then(write), brief)).rejects.toEqual(deadlock);
    expect((await lists.execute("a", "add", 2)).state.items).toEqual([2]);
  });

  test("that awaits a command on an aggregate whose decide awaits it fails, and the other succeeds", async () => {
    const { lists } = start({});
    const write = (id) => () => tick().then(() => lists.execute(id, "add", 1).then(() => []));
    const sent = [lists.execute("a", "run", write("b"), brief), lists.execute("b", "run", write("a"), brief)];
    expect((await results(sent)).sort()).toEqual([0, "INVALID_INPUT"]);
  });

  test("may start a command on its own aggregate that it does not await", async () => {
    const { lists } = start({});
    const later = [];
    await lists.execute("a", "run", async () => later.push(lists.execute("a", "add", 2)) && [added(1)]);
    expect((await later[0]).state.items).toEqual([1, 2]);
  });

  test("that is slow after starting such a command gets a warning, and the command is stored", async () => {
    const { lists, lines } = start({});
    const later = [];
    await lists.execute("a", "run", async () => {
      later.push(results([lists.execute("a", "add", 2)]));
      await expect.poll(() => lines).toEqual([expect.stringMatching(/^warn: A decide has started a write to list/)]);
      return [added(1)];
    });
    expect(await later[0]).toEqual([2]);
  });

  test("a schema or a transaction's callback that is stuck is named in the log", async () => {
    const { app, lists, lines } = start({ commands: { add: z.any().refine(never), run: z.any() } }, { timeoutMs: 40 });
    await results([lists.execute("a", "run", never), lists.execute("b", "add", 1), app.transaction(never)]);
    const stuck = ["callback of a transaction", "decide of list.run", "schema of list.add"];
    await expect
      .poll(() => lines.toSorted())
      .toEqual(stuck.map((what) => expect.stringContaining(`warn: The ${what} has not returned`)));
  });
});

describe("an inner error", () => {
  const errorOf = (promise) => promise.catch((error) => error);

  test.each(["VERSION_CONFLICT", "OUTCOME_UNKNOWN", "UNAVAILABLE"])(
    "%s reaches the caller as it is, marked, after one run",
    async (code) => {
      const thrown = [];
      const fail = () => {
        thrown.push(new ContrailError(code, "Inner."));
        throw thrown.at(-1);
      };
      const { app, List, lists } = start({ evolve: { Added: fail } });
      const caught = [
        await errorOf(lists.execute("a", "run", fail)),
        await errorOf(lists.execute("b", "run", async () => fail())),
        await errorOf(lists.execute("c", "add", 1)),
        await errorOf(app.transaction(fail)),
        await errorOf(app.transaction((tx) => tx.execute(List, "d", "run", fail))),
      ];
      expect(thrown.map((error, index) => error === caught[index] && isFromUserCode(error))).toEqual(
        Array(5).fill(true),
      );
    },
  );

  test("is not what a command or tx throws for its own reasons", async () => {
    const { app, List, lists } = start({});
    const conflict = (tx) => tx.execute(List, "a", "add", 1, { expectedVersion: 5 });
    const errors = await Promise.all(
      [
        lists.execute("a", "add", 1, { expectedVersion: 5 }),
        app.transaction(conflict),
        app.transaction(() => app.transaction(conflict)),
      ].map(errorOf),
    );
    expect(errors.map(({ code }) => code)).toEqual(Array(3).fill("VERSION_CONFLICT"));
    expect(errors.map(isFromUserCode)).toEqual([false, false, true]);
  });

  test.each([
    ["LIMIT_EXCEEDED", "LIMIT_EXCEEDED"],
    ["VERSION_CONFLICT", "UNAVAILABLE"],
  ])("%s from the key store is %s to commands, transactions and forget", async (inner, code) => {
    const write = () => Promise.reject(new ContrailError(inner, "No."));
    const keyStore = { ...keyStoreIn(async () => memoryKeyValue()), write };
    const events = { Added: personal(z.object({ email: z.string() }), { fields: ["email"] }) };
    const { app, List, lists } = start({ events }, { encryption: { masterKey: randomBytes(32), keyStore } });
    const sent = [
      lists.execute("a", "add", { email: "e" }),
      app.transaction((tx) => tx.execute(List, "b", "add", { email: "e" })),
      app.forget("a"),
    ];
    expect(await results(sent)).toEqual([code, code, code]);
  });
});

test("a forget that a full log refuses is LIMIT_EXCEEDED, and this process no longer gives the data", async () => {
  const log = memoryLog();
  let isFull = false;
  const append = (...args) =>
    isFull ? Promise.reject(new ContrailError("LIMIT_EXCEEDED", "Full.", { full: true })) : log.append(...args);
  const events = { Added: personal(z.object({ email: z.string() }), { fields: ["email"] }) };
  const { app, lists } = start({ events }, { log: { ...log, append }, encryption: { masterKey: randomBytes(32) } });
  await lists.execute("a", "add", { email: "e" });
  isFull = true;
  await expect(app.forget("a")).rejects.toMatchObject({ code: "LIMIT_EXCEEDED", full: true });
  expect((await lists.load("a")).state.items).toEqual([{ email: { $forgotten: true } }]);
});

describe("slips", () => {
  test("an evolve that changes the state and returns nothing is refused by name, and nothing is stored", async () => {
    const Added = (state, { data }) => {
      state.items.push(data);
    };
    const { app, List, lists } = start({ evolve: { Added } });
    const named = failure("INVALID_INPUT", /evolve\.Added of list .* returned nothing/);
    await expect(lists.execute("a", "add", 1)).rejects.toEqual(named);
    await expect(app.transaction((tx) => tx.execute(List, "a", "add", 1))).rejects.toEqual(named);
    await expect(lists.load("a").then((loaded) => loaded.raise("Added", 1))).rejects.toEqual(named);
    expect(await app.store.version("list", "a")).toBe(0);
  });

  test("an evolve or initial that may only have forgotten to return is named in the log, once", async () => {
    const { app, lists, lines } = start({ initial: () => {}, evolve: { Added: (_state) => {} } });
    await app.store.append("list", "a", [added(1), added(2)], { expectedVersion: 0 });
    await lists.load("a");
    expect(lines).toEqual(
      ["initial", "evolve.Added"].map((what) => expect.stringContaining(`${what} of list returned nothing`)),
    );
  });

  test("an evolve with no return is reported though it mentions undefined, and so is one that returns early", async () => {
    const noReturn = (state) => {
      Object.assign(state, { owner: undefined });
    };
    const refused = start({ evolve: { Added: noReturn } }).lists.execute("a", "add", 1);
    await expect(refused).rejects.toEqual(failure("INVALID_INPUT", /evolve\.Added of list .* returned nothing/));
    const earlyReturn = (state, { data }) => {
      if (data === 0) return;
      state.items.push(data);
    };
    const { lists, lines } = start({ evolve: { Added: earlyReturn } });
    await lists.execute("a", "add", 1);
    expect(lines).toEqual([expect.stringContaining("evolve.Added of list returned nothing")]);
  });

  test("a state that is undefined on purpose is neither refused nor reported", async () => {
    const Added = (_state, { data }) => (data === "delete" ? undefined : { data });
    const { lists, lines } = start({ initial: () => undefined, evolve: { Added } });
    expect((await lists.execute("a", "run", () => [added(1), added("delete")])).state).toBeUndefined();
    expect(lines).toEqual([]);
  });

  test("an upcast that returns nothing is refused by name, unless the event may have no data", async () => {
    const log = memoryLog();
    await inMemory({ log }).store.append("list", "a", [added({ old: 1 })], { expectedVersion: 0 });
    const load = (Added) => start({ events: { Added }, upcast: { Added: [(_old) => {}] } }, { log }).lists.load("a");
    await expect(load(z.object({}))).rejects.toEqual(
      failure("UNKNOWN_EVENT", /Step 1 of upcast\.Added returned nothing/),
    );
    expect((await load(z.undefined())).state.items).toEqual([undefined]);
  });

  test.each([
    ["evolve.Added of list", { evolve: { Added: async (state) => state } }],
    ["initial of list", { initial: () => Promise.reject(new Error("late")) }],
  ])("an asynchronous %s is refused by name", async (name, overrides) => {
    await expect(start(overrides).lists.execute("a", "add", 1)).rejects.toThrow(`${name} returned a promise`);
  });

  test("a rejection among the events rejects, and a promise among them is refused", async () => {
    const { lists } = start({});
    await expect(lists.execute("a", "run", () => [added(1), reject("no")])).rejects.toMatchObject({ reason: "no" });
    await expect(lists.execute("a", "run", () => [1].map(async (n) => added(n)))).rejects.toThrow("is a promise");
  });

  test("a rejection that decide neither returns nor throws is reported", async () => {
    const { lists, lines } = start({});
    await results([lists.execute("a", "add", "refused"), lists.execute("a", "add", 1)]);
    await lists.execute("a", "run", () => reject("lost") && [added(1)]);
    expect(lines).toEqual([expect.stringContaining("decide of list.run called reject() but went on")]);
  });
});
