import { ContrailError } from "contrail-es";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { Account } from "../../../test/support/account.js";
import { collect } from "../../../test/support/apps.js";
import { added, defineList, failure, results, watchedApp } from "./fixtures.js";

const { List } = defineList();
const one = { amount: 1 };
const never = () => new Promise(() => {});

test("a command gives its state, version, position and the events as they are stored", async () => {
  const { app, accounts } = watchedApp();
  const origin = { metadata: { user: "u" }, correlationId: "talk", causationId: "cause" };
  const outcome = await accounts.execute("a", "deposit", one, origin);
  const events = await collect(app.store.read("account", "a"));
  expect(outcome).toEqual({ state: { balance: 1 }, version: 1, position: events[0].position, events });
  expect(events).toMatchObject([origin]);
});

test("a rejection, an empty decision and an expectedVersion are judged by the log, not by a stale cache", async () => {
  const { app, rival } = watchedApp();
  const lists = app.aggregate(List);
  const moveOn = () => rival.aggregate(List).execute("a", "add", 0);
  await lists.load("a");
  await moveOn();
  expect((await lists.execute("a", "run", () => [])).version).toBe(1);
  await moveOn();
  expect((await lists.execute("a", "add", 1, { expectedVersion: 2 })).version).toBe(3);
  await expect(lists.execute("a", "add", 1, { expectedVersion: 0 })).rejects.toMatchObject({ actualVersion: 3 });
  await app.aggregate(Account).load("a");
  await rival.aggregate(Account).execute("a", "deposit", one);
  expect((await app.aggregate(Account).execute("a", "withdraw", one)).state).toEqual({ balance: 0 });
});

describe("order and group commit", () => {
  test("commands run in the order of the calls, however long their schemas take", async () => {
    const slow = z.number().refine((ms) => new Promise((resolve) => setTimeout(resolve, ms, true)));
    const lists = watchedApp().app.aggregate(defineList({ commands: { add: slow, run: z.any() } }).List);
    await Promise.all([20, 0, 90, 1].map((ms) => lists.execute("a", "add", ms)));
    expect((await lists.load("a")).state.items).toEqual([20, 0, 90, 1]);
  });

  test("commands behind a commit in flight share the next, while other ids go ahead", async () => {
    const { app, accounts, calls, holdAppend } = watchedApp();
    const { reached, release } = holdAppend();
    const first = accounts.execute("a", "deposit", one);
    await reached;
    const queued = Array.from({ length: 10 }, () => accounts.execute("a", "deposit", one));
    await accounts.execute("b", "deposit", one);
    expect(await Promise.race([first, ...queued, "waiting"])).toBe("waiting");
    release();
    const outcomes = await Promise.all([first, ...queued]);
    expect(calls.append).toBe(3);
    const events = await collect(app.store.read("account", "a"));
    expect(outcomes).toEqual(
      events.map((event, index) => ({
        state: { balance: index + 1 },
        version: index + 1,
        position: event.position,
        events: [event],
      })),
    );
  });

  test("a group is split between commands at the payload limit", async () => {
    const { app, hooks } = watchedApp();
    const sizes = [];
    hooks.append = ({ body }) => sizes.push(JSON.parse(body).events.length);
    const pair = () => [added("x".repeat(200_000)), added("y".repeat(200_000))];
    expect(await results([1, 2, 3].map(() => app.aggregate(List).execute("a", "run", pair)))).toEqual([2, 4, 6]);
    expect(sizes).toEqual([4, 2]);
  });

  test("a group that the log finds too large goes one by one, also behind a rejection", async () => {
    const { app, hooks, calls } = watchedApp();
    hooks.append = ({ body }) => {
      if (calls.append > 10) throw new Error("It never stops trying.");
      if (body.includes("huge")) throw new ContrailError("LIMIT_EXCEEDED", "Too large.");
    };
    const sent = ["refused", 1, "huge", 2].map((data) => app.aggregate(List).execute("a", "add", data));
    expect(await results(sent)).toEqual(["REJECTED", 1, "LIMIT_EXCEEDED", 2]);
  });

  test("a decide that never ends does not hold up the commands before it", async () => {
    const lists = watchedApp().app.aggregate(List);
    const controller = new AbortController();
    const before = lists.execute("a", "add", 1, { timeoutMs: 3_000 });
    const others = results([
      lists.execute("a", "run", never, { signal: controller.signal }),
      lists.execute("a", "add", 2),
    ]);
    expect((await before).version).toBe(1);
    controller.abort();
    expect(await others).toEqual(["ABORTED", 2]);
  });
});

test.each([
  [2, 3],
  [3, "VERSION_CONFLICT"],
])("with two retries, a command that loses %i races comes to %s", async (losses, result) => {
  const { app, rival, hooks, calls } = watchedApp();
  hooks.append = () => calls.append <= losses && rival.aggregate(Account).execute("a", "deposit", one);
  expect(await results([app.aggregate(Account, { maxRetries: 2 }).execute("a", "deposit", one)])).toEqual([result]);
  expect(calls.append).toBe(3);
});

describe("a repeated commandId", () => {
  const send = (accounts, commandId, more) => accounts.execute("a", "deposit", one, { commandId, ...more });

  test("answers with the first outcome in the same group, right after, and later", async () => {
    const { accounts } = watchedApp();
    const [first, , twin] = await Promise.all([send(accounts, "c"), send(accounts, "d"), send(accounts, "c")]);
    expect(twin).toEqual(first);
    const last = await send(accounts, "e");
    expect(await send(accounts, "e")).toEqual(last);
    expect(await send(accounts, "c")).toEqual(first);
    expect((await accounts.load("a")).version).toBe(3);
  });

  test("is known through a stale cache, and wins over its own expectedVersion", async () => {
    const { accounts, rival } = watchedApp();
    await accounts.load("a");
    const first = await send(rival.aggregate(Account), "c", { expectedVersion: 0 });
    expect(await send(accounts, "c", { expectedVersion: 0 })).toEqual(first);
    expect((await accounts.load("a")).version).toBe(1);
  });

  test("is known to the edge of the window and no further", async () => {
    const accounts = watchedApp().app.aggregate(Account, { commandIdWindow: 2 });
    const versions = [];
    for (const id of "cdcedc") versions.push((await send(accounts, id)).version);
    expect(versions).toEqual([1, 2, 1, 3, 2, 4]);
  });

  test("makes a save safe to repeat", async () => {
    const { accounts } = watchedApp();
    const copies = [await accounts.load("a"), await accounts.load("a")];
    for (const loaded of copies) loaded.raise("Deposited", one);
    const first = await accounts.save(copies[0], { commandId: "c" });
    expect(await accounts.save(copies[1], { commandId: "c" })).toEqual(first);
  });
});

describe("giving up", () => {
  test("a command that is aborted or times out before its turn is never stored", async () => {
    const { accounts, holdAppend } = watchedApp();
    const { reached, release } = holdAppend();
    const first = accounts.execute("a", "deposit", one);
    await reached;
    const controller = new AbortController();
    const waits = [{ signal: AbortSignal.abort() }, { signal: controller.signal }, { timeoutMs: 1 }];
    const queued = results(waits.map((wait) => accounts.execute("a", "deposit", one, wait)));
    controller.abort();
    expect(await queued).toEqual(["ABORTED", "ABORTED", "UNAVAILABLE"]);
    release();
    await first;
    expect((await accounts.load("a")).version).toBe(1);
  });

  test("a caller who aborts during the write is told that the outcome is unknown, and its group goes on", async () => {
    const { accounts, hooks } = watchedApp();
    const controller = new AbortController();
    hooks.append = (_entry, wait) => {
      controller.abort();
      wait.signal?.throwIfAborted();
    };
    const sent = [{ signal: controller.signal }, {}].map((wait) => accounts.execute("a", "deposit", one, wait));
    expect(await results(sent)).toEqual(["OUTCOME_UNKNOWN", 2]);
  });

  test("a command that is aborted after its decision and before the write is left out", async () => {
    const lists = watchedApp().app.aggregate(List);
    const controller = new AbortController();
    const abortFirst = () => {
      controller.abort();
      return [added(2)];
    };
    const sent = [lists.execute("a", "add", 1, { signal: controller.signal }), lists.execute("a", "run", abortFirst)];
    expect(await results(sent)).toEqual(["ABORTED", 1]);
    expect((await lists.load("a")).state.items).toEqual([2]);
  });

  test("a decide that never ends times out, and the next command runs", async () => {
    const lists = watchedApp().app.aggregate(List);
    expect(await results([lists.execute("a", "run", never, { timeoutMs: 20 }), lists.execute("a", "add", 1)])).toEqual([
      "TIMEOUT",
      1,
    ]);
  });
});

describe("close", () => {
  test("waits for commands in flight and queued, and turns new ones away", async () => {
    const { app, accounts, holdAppend } = watchedApp();
    const { reached, release } = holdAppend();
    const first = accounts.execute("a", "deposit", one);
    await reached;
    const sent = results([first, accounts.execute("a", "deposit", one)]);
    const closing = app.close();
    await expect(accounts.load("a")).rejects.toEqual(failure("CLOSED"));
    await new Promise(setImmediate);
    expect(await Promise.race([closing, "waiting"])).toBe("waiting");
    release();
    await Promise.all([closing, app.close()]);
    expect(await sent).toEqual([1, 2]);
  });

  test("cuts off stuck work at its deadline, and tells each caller where it stands", async () => {
    const { app, accounts, holdAppend, logger } = watchedApp();
    const { reached } = holdAppend();
    const first = accounts.execute("a", "deposit", one);
    await reached;
    const sent = results([first, accounts.execute("a", "deposit", one)]);
    await app.close({ timeoutMs: 10 });
    expect(await sent).toEqual(["OUTCOME_UNKNOWN", "CLOSED"]);
    expect(logger.lines).toEqual([expect.stringContaining("cut off")]);
  });
});
