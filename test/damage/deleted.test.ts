import { expect, test } from "vitest";
import { PATIENT } from "../../packages/cli/test/contrail.js";
import { collect } from "../support/apps.js";
import { balance, deposit, operate, refusal, totals } from "./operator.js";

/** Five commits, a b a c a, in a stream that allows deleting them. */
async function filled() {
  const operator = await operate();
  await operator.makeStream();
  const app = await operator.open();
  for (const id of "abaca") await deposit(app, id);
  return { ...operator, app, remove: (sequence) => operator.manager.streams.deleteMessage(operator.name, sequence) };
}

test("the stream that Contrail makes refuses to delete or purge", async () => {
  const { open, manager, name } = await operate();
  await deposit(await open(), "a");
  await expect(manager.streams.deleteMessage(name, 1)).rejects.toThrow("not permitted");
  await expect(manager.streams.purge(name)).rejects.toThrow("not permitted");
});

test.each([
  ["the first commit of the log", 1, "a"],
  ["the only commit of an aggregate", 2, "b"],
  ["a commit in the middle of a history", 3, "a"],
  ["the last commit of an aggregate and of the log", 5, "a"],
])("without %s, a new app neither loads nor writes, and verify says where", async (_, sequence, id) => {
  const { open, run, remove, info } = await filled();
  await remove(sequence);
  const app = await open();
  for (const call of [
    () => balance(app, id),
    () => deposit(app, id),
    () => app.store.version("account", id),
    () => app.store.append("account", id, [{ type: "Deposited", data: { amount: 1 } }], { expectedVersion: 0 }),
  ]) {
    await expect(call()).rejects.toMatchObject(refusal("CORRUPT_HISTORY", "accept-loss"));
  }
  expect((await info()).state.last_seq).toBe(5);
  const verified = await run("verify", "--json");
  expect([verified.code, verified.json()[0].fault]).toMatchObject([1, { kind: "log", sequence }]);
  expect((await run("history", "account", "c")).stderr).toContain("lacks 1 commit");
});

test("a purged log is not taken for an empty one", async () => {
  const { open, manager, name } = await filled();
  await manager.streams.purge(name);
  await expect(balance(await open(), "a")).rejects.toMatchObject(refusal("CORRUPT_HISTORY", "lacks 5 commits"));
});

test("a running app notices a deleted commit by itself, and must restart once the loss is accepted", async () => {
  const { app, remove, run } = await filled();
  await remove(2);
  const failure = () => app.store.version("account", "c").catch(({ code }) => code);
  await expect.poll(failure, PATIENT).toBe("CORRUPT_HISTORY");
  await expect(deposit(app, "b")).rejects.toMatchObject(refusal("CORRUPT_HISTORY"));
  await run("accept-loss", "--yes");
  await expect.poll(failure, PATIENT).toBe("LOG_REPLACED");
});

test("accept-loss lets apps, views and exports go on, and excuses no later loss", async () => {
  const { app: first, open, run, remove } = await filled();
  await first.close();
  expect((await run("accept-loss", "--yes", "--json")).json()).toEqual([{ accepted: false, losses: [] }]);
  await remove(2);
  await remove(5);
  expect(await run("accept-loss")).toMatchObject({ code: 1, stdout: expect.stringMatching(/2 commits.*--yes/s) });
  expect((await run("export")).code).toBe(1);
  expect((await run("accept-loss", "--yes")).code).toBe(0);

  const app = await open();
  expect([await balance(app, "a"), await balance(app, "b")]).toEqual([2, 0]);
  const view = await app.project(totals);
  const { position } = await deposit(app, "a", 10);
  expect(await view.get("a", { after: position })).toBe(12);
  const exported = await run("export");
  expect([exported.code, exported.json().length]).toEqual([0, 4]);
  expect((await run("doctor")).stdout).toMatch(/deleted +warn .*accepted/);

  await remove(4);
  const next = await open();
  await expect(balance(next, "c")).rejects.toMatchObject(refusal("CORRUPT_HISTORY", "lacks 1 commit"));
  await expect(collect(next.store.readAll())).rejects.toMatchObject(refusal("CORRUPT_HISTORY"));
});

test("a history with a gap in the middle stays an error after the loss is accepted", async () => {
  const { open, run, remove } = await filled();
  await remove(3);
  await run("accept-loss", "--yes");
  const app = await open();
  await expect(balance(app, "a")).rejects.toMatchObject(refusal("CORRUPT_HISTORY", "breaks at version 2"));
  expect(await balance(app, "b")).toBe(1);
  expect((await run("verify")).code).toBe(1);
});
