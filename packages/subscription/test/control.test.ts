import { memoryLog } from "contrail-es";
import { expect, test } from "vitest";
import { Account } from "../../../test/support/account.js";
import { newNamespace, openApp } from "../../../test/support/apps.js";
import { on } from "../../cli/test/contrail.js";
import { deposit, eventually, failOn, follow, gate, memoryApp, operator, range, reaches } from "./fixtures.js";

test("status and waitFor work from another process, and for an event that is not handled", async () => {
  const namespace = newNamespace();
  const [app, other] = [await openApp({ namespace }), await openApp({ namespace })];
  const audit = await follow(app);
  const remote = other.subscriptions.get("audit");
  await deposit(app, [5]);
  await remote.waitFor((await app.aggregate(Account).execute("a", "withdraw", { amount: 1 })).position);
  const { position } = await app.store.append("door", "a", [{ type: "Opened", data: {} }], { expectedVersion: 0 });
  await remote.waitFor(position);
  const owner = expect.stringContaining(`/${process.pid}/`);
  expect(await remote.status()).toMatchObject({ state: "running", position, lag: 0, owner, lastError: undefined });
  await audit.stop();
  await deposit(app, [6, 7]);
  expect(await other.subscriptions.list()).toMatchObject([
    { name: "audit", state: "waiting", lag: 2, owner: undefined },
  ]);
});

test("a pause from elsewhere waits for the handler in hand, and holds through a restart until resume", async () => {
  const log = memoryLog();
  const [app, remote] = [memoryApp(log), memoryApp(log).subscriptions.get("audit")];
  const positions = await deposit(app, [1, 2]);
  const [begun, held] = [gate(), gate()];
  const first = await follow(app, {}, () => {
    begun.open();
    return held.opened;
  });
  await begun.opened;
  await expect(remote.pause({ timeoutMs: 50 })).rejects.toThrow(/has not finished/);
  held.open();
  await remote.pause();
  expect(first.seen).toEqual([1]);
  await first.stop();
  const second = await follow(app);
  await expect(remote.waitFor(positions[1], { timeoutMs: 50 })).rejects.toThrow(/paused/);
  await remote.resume();
  await remote.waitFor(positions[1]);
  expect(second.seen).toEqual([2]);
});

test("a reset moves it back or forward", async () => {
  const app = memoryApp();
  const positions = await deposit(app, range(1, 4));
  const audit = await follow(app, {}, failOn(5));
  await audit.waitFor(positions[3]);
  await audit.reset({ after: positions[1] });
  await audit.waitFor(positions[3]);
  const [five, six] = await deposit(app, [5, 6]);
  await reaches(audit, "blocked");
  await audit.reset({ after: five });
  await audit.waitFor(six);
  expect(audit.seen).toEqual([1, 2, 3, 4, 3, 4, 6]);
});

test("a stop that runs out of patience aborts the handler, and no standby starts until that has ended", async () => {
  const log = memoryLog();
  const app = memoryApp(log);
  const [position] = await deposit(app, [1]);
  const [begun, held] = [gate(), gate()];
  const first = await follow(app, {}, (_amount, { signal }) => {
    begun.open(signal);
    return held.opened;
  });
  const signal = await begun.opened;
  const standby = await follow(memoryApp(log));
  await expect(first.stop({ timeoutMs: 20 })).rejects.toMatchObject({ code: "TIMEOUT" });
  expect(signal.aborted).toBe(true);
  await expect(standby.waitFor(position, { timeoutMs: 150 })).rejects.toMatchObject({ code: "TIMEOUT" });
  expect(standby.seen).toEqual([]);
  held.open();
  await standby.waitFor(position);
});

test("closing fails a handler's own wait, and onError does not get to skip the event for that", async () => {
  const log = memoryLog();
  const app = memoryApp(log);
  const [one, two] = await deposit(app, [1, 2]);
  const begun = gate();
  await follow(app, { onError: () => "skip" }, () => {
    const waiting = app.subscriptions.get("audit").waitFor(two, { timeoutMs: 600_000 });
    begun.open({ waiting });
    return waiting;
  });
  const { waiting } = await begun.opened;
  await app.close();
  await expect(waiting).rejects.toMatchObject({ code: "CLOSED" });
  const next = await follow(memoryApp(log));
  await next.waitFor(one);
  expect(next.seen[0]).toBe(1);
});

test("another partition count, or another definition under one name, is refused", async () => {
  const log = memoryLog();
  const app = memoryApp(log);
  await follow(app, { partitions: 2 });
  await expect(follow(app)).rejects.toThrow(/audit already runs/);
  await expect(follow(memoryApp(log), { partitions: 3 })).rejects.toThrow(/audit has 2 partitions/);
  await expect(follow(memoryApp(log), { on: { Withdrawn() {} } })).rejects.toThrow(/audit has two definitions/);
});

test("a higher version takes over the checkpoint, and an old process that restarts does not unseat it", async () => {
  const log = memoryLog();
  const app = memoryApp(log);
  const old = await follow(app);
  await old.waitFor((await deposit(app, [1]))[0]);
  const { owner } = await old.status();
  const newer = await follow(memoryApp(log), { version: 2 });
  await eventually(async () => expect([owner, undefined]).not.toContain((await newer.status()).owner));
  const restarted = await follow(memoryApp(log));
  await newer.waitFor((await deposit(app, [2]))[0]);
  expect([old.seen, newer.seen, restarted.seen]).toEqual([[1], [2], []]);
  await expect(follow(memoryApp(log), { version: 2, on: { Withdrawn() {} } })).rejects.toThrow(/two definitions/);
});

test("a checkpoint from another log is refused with its name and position, until a reset", async () => {
  const namespace = newNamespace();
  const before = await openApp({ namespace });
  const [position] = await deposit(before, [1]);
  await (await follow(before)).waitFor(position);
  await before.close();
  await (await operator()).manager.streams.delete(`contrail-events-${namespace}`);
  await on(namespace)("accept-loss", "--yes");
  const app = await openApp({ namespace });
  const positions = await deposit(app, [7, 8]);
  await expect(follow(app)).rejects.toMatchObject({
    code: "LOG_REPLACED",
    position,
    message: expect.stringContaining("audit"),
  });
  await app.subscriptions.get("audit").reset();
  const audit = await follow(app);
  await audit.waitFor(positions[1]);
  expect(audit.seen).toEqual([7, 8]);
});

test("it can be dropped once it runs nowhere, and then starts anew", async () => {
  const app = memoryApp();
  const [position] = await deposit(app, [1]);
  const first = await follow(app);
  await first.waitFor(position);
  await expect(app.subscriptions.drop("audit")).rejects.toThrow(/still runs/);
  await first.stop();
  await app.subscriptions.drop("audit");
  await expect(first.status()).rejects.toThrow(/no subscription/);
  const second = await follow(app);
  await second.waitFor(position);
  expect(second.seen).toEqual([1]);
});

test.each([
  [{ name: "a@1" }, /"@"/],
  [{ from: [] }, /from/],
  [{ on: { Depositd() {} } }, /Depositd/],
  [{ onBatch() {} }, /either on or onBatch/],
  [{ batchSize: 5 }, /batchSize/],
  [{ partitions: 0 }, /partitions/],
  [{ start: "later" }, /place to start/],
  [{ start: { after: "7" } }, /position/],
  [{ middleware: [1] }, /middleware/],
  [{ onError: "skip" }, /onError/],
  [{ partition: 2 }, /partition/],
])("bad options are refused with a message that names the mistake (%#)", async (options, message) => {
  await expect(follow(memoryApp(), options)).rejects.toMatchObject({
    code: "INVALID_INPUT",
    message: expect.stringMatching(message),
  });
});
