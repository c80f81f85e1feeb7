import { mkdtemp, readFile, rm, truncate } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { startServer } from "contrail-es/server";
import { expect, onTestFinished, test } from "vitest";
import { syncsBatchesOnce } from "../../packages/connection/src/jetstream/unsynced-batches.js";
import { Account } from "../support/account.js";
import { startProxy } from "../support/proxy.js";
import { balance, blocksOf, deposit, operate, refusal } from "./operator.js";

const TORN = refusal("CORRUPT_HISTORY", "ends in the first part of a transaction");

const RECORD_HEADER_BYTES = 22;

/** Ends a stopped server's log just before the last commit of an account. */
async function cutBefore(dir, name, id) {
  const [file] = await blocksOf(dir, name);
  const subject = `${name.replace("contrail-events-", "contrail.")}.events.account.${id}`;
  await truncate(file, (await readFile(file)).lastIndexOf(subject) - RECORD_HEADER_BYTES);
  await rm(join(dirname(file), "index.db"), { force: true });
}

test.for([
  ["between two of its transactions is whole", "from2", 1],
  ["inside one of its transactions stops every app", "to2", undefined],
])("a log that ends in a shared batch %s", async ([, id, expected], { skip }) => {
  const dir = await mkdtemp(join(tmpdir(), "contrail-damage-"));
  onTestFinished(() => rm(dir, { recursive: true, force: true }));
  await using server = await startServer({ dir, sync: false });
  const { open, name, bucket, manager } = await operate(server.url);
  const app = await open();
  skip(!syncsBatchesOnce(await manager.streams.info(name)), "Writes share no batch on this server.");
  const pay = (n) =>
    app.transaction(async (tx) => {
      for (const side of ["from", "to"]) await tx.execute(Account, side + n, "deposit", { amount: 1 });
    });
  // The first round loads the aggregates. In the second, one transaction leaves at once, and three share a batch.
  for (const _ of [1, 2]) await Promise.all([0, 1, 2, 3].map(pay));
  await app.close();
  await manager.streams.delete(bucket("snapshots"));
  await server.stop();
  await cutBefore(dir, name, id);
  await server.restart();

  const loaded = balance(await open(), "from2");
  if (expected) expect(await loaded).toBe(expected);
  else await expect(loaded).rejects.toMatchObject(TORN);
});

test("a log that ends in the middle of a transaction stops every app, until that is accepted", async () => {
  const dir = await mkdtemp(join(tmpdir(), "contrail-damage-"));
  onTestFinished(() => rm(dir, { recursive: true, force: true }));
  const server = await startServer({ dir, sync: false });
  onTestFinished(() => server.stop());
  const { open, name, run, bucket, manager } = await operate(server.url);
  const transfer = (app) =>
    app.transaction(
      async (tx) => {
        await tx.execute(Account, "from", "withdraw", { amount: 4 });
        await tx.execute(Account, "to", "deposit", { amount: 4 });
      },
      { commandId: "transfer" },
    );
  const app = await open();
  await deposit(app, "from", 10);

  // Another app has a write in flight, which it will send again after the power cut.
  await using proxy = await startProxy(server.url);
  const writer = await open({ servers: proxy.url, timeoutMs: 30_000 });
  const sent = proxy.dropRequest(".events.account.late");
  const late = deposit(writer, "late").catch((error) => error);
  await sent;
  proxy.refuse(true);

  await transfer(app);
  await app.close();
  expect(await balance(await open(), "to")).toBe(4);

  // As after a power cut: the file ends before the second commit of the batch, and no app has seen the first.
  await manager.streams.delete(bucket("snapshots"));
  await server.stop();
  await cutBefore(dir, name, "to");
  await server.restart();

  proxy.refuse(false);
  expect(await late).toMatchObject(TORN);
  await writer.close();

  const next = await open();
  await expect(balance(next, "from")).rejects.toMatchObject(TORN);
  await expect(transfer(next)).rejects.toMatchObject(TORN);
  await expect(deposit(next, "other")).rejects.toMatchObject(TORN);
  expect(await run("verify")).toMatchObject({ code: 1 });
  expect(await run("doctor")).toMatchObject({ code: 1, stdout: expect.stringContaining("part of a transaction") });
  await next.close();

  expect((await run("accept-loss", "--yes")).code).toBe(0);
  const mended = await open();
  await deposit(mended, "to", 4);
  expect([await balance(mended, "from"), await balance(mended, "to")]).toEqual([6, 4]);
});
