import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, inject, onTestFinished, test } from "vitest";
import { PATIENT } from "../../packages/cli/test/contrail.js";
import { startProxy } from "../support/proxy.js";
import { balance, deposit, operate, refusal, totals } from "./operator.js";

/** A log of three commits, and a backup of it with two. */
async function backedUp() {
  const operator = await operate();
  const app = await operator.open();
  await deposit(app, "a");
  await deposit(app, "a");
  const backup = await operator.backUp();
  const { position } = await deposit(app, "a");
  return { ...operator, app, backup, position };
}

test("a log restored from an older backup is refused, by old apps and new, until the loss is accepted", async () => {
  const { app, open, run, restore, backup, witnessed, position } = await backedUp();
  await (await app.project(totals)).waitFor(position);
  await witnessed(3);
  await restore(backup);
  await expect(deposit(app, "a")).rejects.toMatchObject(refusal("LOG_REPLACED"));
  await app.close();
  await expect(open()).rejects.toMatchObject(refusal("LOG_REPLACED", "had reached sequence 3, but now ends at 2"));
  for (const command of ["verify", "doctor", "export"]) {
    const { code, stdout, stderr } = await run(command);
    expect([code, stdout + stderr], command).toEqual([1, expect.stringContaining("now ends at 2")]);
  }

  await run("accept-loss", "--yes");
  const next = await open();
  const written = await deposit(next, "a", 10);
  expect(written.state.balance).toBe(12);
  await expect(next.project(totals)).rejects.toMatchObject(refusal("LOG_REPLACED", "totals"));
  expect((await run("subscriptions", "reset", "totals@1", "--to", "beginning")).code).toBe(0);
  expect(await (await next.project(totals)).get("a", { after: written.position })).toBe(12);
  expect((await run("verify")).code).toBe(0);
});

test("a log that was set back and has grown past where it was is still refused", async () => {
  const { app, open, restore, backup, connection, namespace, witnessed } = await backedUp();
  await app.close();
  await witnessed(3);
  await restore(backup);
  for (const body of ["1", "2"]) await connection.request(`contrail.${namespace}.events.note.x`, body);
  await expect(open()).rejects.toMatchObject(refusal("LOG_REPLACED", "another commit at sequence 3"));
});

test("an app that was away while its log was set back and grew again refuses it, even with no witness", async () => {
  const { open, backUp, restore, manager, bucket } = await operate();
  await using proxy = await startProxy(inject("natsUrl"));
  const away = await open({ servers: proxy.url });
  await deposit(away, "a");
  const backup = await backUp();
  await deposit(away, "a", 100);
  proxy.refuse(true);
  await restore(backup);
  await manager.streams.delete(bucket("snapshots"));
  const next = await open();
  // The same sequence as before, so that the guard alone would let a write through.
  expect((await deposit(next, "a")).state.balance).toBe(2);
  proxy.refuse(false);
  await expect.poll(() => away.store.version("account", "b").catch(({ code }) => code), PATIENT).toBe("LOG_REPLACED");
  await expect(deposit(away, "a")).rejects.toMatchObject(refusal("LOG_REPLACED"));
  expect(await balance(next, "a")).toBe(2);
});

test("a log that is gone is not made anew, and a backup that is up to date needs no acceptance", async () => {
  const { app, open, manager, name, streams, backUp, restore, witnessed } = await backedUp();
  await app.close();
  await witnessed(3);
  const backup = await backUp();
  await manager.streams.delete(name);
  await expect(open()).rejects.toMatchObject(refusal("LOG_REPLACED", "is gone"));
  expect(await streams()).not.toContain(name);
  await restore(backup);
  expect((await deposit(await open(), "a")).state.balance).toBe(4);
});

test("buckets backed up before the log restore to a namespace whose views catch up", async () => {
  const { open, run, streams, name, backUp, restore } = await operate();
  const app = await open();
  const view = await app.project(totals);
  await view.waitFor((await deposit(app, "a")).position);
  const backups = [];
  const buckets = (await streams()).filter((stream) => stream !== name && !stream.includes("-leases-"));
  for (const bucket of buckets) backups.push(await backUp(bucket));
  const { position } = await deposit(app, "a");
  backups.push(await backUp());
  await view.waitFor((await deposit(app, "a")).position);
  await app.close();

  for (const backup of backups) await restore(backup);
  expect((await run("verify")).code).toBe(0);
  const next = await open();
  expect(await balance(next, "a")).toBe(2);
  expect(await (await next.project(totals)).get("a", { after: position })).toBe(2);
});

test("an export takes the place of a log that is gone, once the loss is accepted", async () => {
  const { app, open, run, manager, name, witnessed } = await backedUp();
  await app.close();
  await witnessed(3);
  const dir = await mkdtemp(join(tmpdir(), "contrail-backup-"));
  onTestFinished(() => rm(dir, { recursive: true }));
  const file = join(dir, "log.jsonl");
  await writeFile(file, (await run("export")).stdout);
  await manager.streams.delete(name);
  expect(await run("import", file)).toMatchObject({ code: 1, stderr: expect.stringContaining("accept-loss") });
  expect((await run("accept-loss", "--yes")).code).toBe(0);
  expect((await run("import", file)).code).toBe(0);
  expect(await balance(await open(), "a")).toBe(3);
});
