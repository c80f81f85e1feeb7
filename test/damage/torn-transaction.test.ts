import { mkdtemp, readFile, rm, truncate } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { startServer } from "contrail-es/server";
import { expect, onTestFinished, test } from "vitest";
import { Account } from "../support/account.js";
import { startProxy } from "../support/proxy.js";
import { balance, blocksOf, deposit, operate, refusal } from "./operator.js";

const TORN = refusal("CORRUPT_HISTORY", "ends in the first part of a transaction");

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
  const [file] = await blocksOf(dir, name);
  const RECORD_HEADER_BYTES = 22;
  const subject = `${name.replace("contrail-events-", "contrail.")}.events.account.to`;
  await truncate(file, (await readFile(file)).indexOf(subject) - RECORD_HEADER_BYTES);
  await rm(join(dirname(file), "index.db"), { force: true });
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
