import { memoryLog } from "contrail-es";
import { expect, test } from "vitest";
import { Account } from "../../../test/support/account.js";
import { newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";
import { on } from "../../cli/test/contrail.js";
import { deposit, eventually, follow, memoryApp, reaches } from "./fixtures.js";

const withdraw = async (app) => (await app.aggregate(Account).execute("a", "withdraw", { amount: 1 })).position;

/** A version of "audit" that also handles withdrawals. */
async function newer(app, version = 2) {
  const seen = [];
  const keep = ({ type }) => seen.push(type);
  return { ...(await follow(app, { version, on: { Deposited: keep, Withdrawn: keep } })), seen };
}

test("an older version waits, loudly, while the newer one restarts, and the newer one misses nothing", async () => {
  const [log, logger] = [memoryLog(), recordingLogger()];
  const app = memoryApp(log);
  const old = await follow(memoryApp(log, logger));
  const first = await newer(app);
  await first.waitFor((await deposit(app, [5]))[0]);
  await first.stop();
  const position = await withdraw(app);
  await follow(memoryApp(log));

  const { lastError } = await reaches(app.subscriptions.get("audit"), "waiting");
  expect(lastError).toMatchObject({ code: "MISCONFIGURED", message: expect.stringMatching(/waits for version 2/) });
  await expect(old.waitFor(position, { timeoutMs: 150 })).rejects.toThrow(/rollbackFrom: 2/);
  expect(logger.lines).toContainEqual(expect.stringMatching(/^error: .*Version 1 of audit waits for version 2/));
  const second = await newer(app);
  await second.waitFor(position);
  expect(second.seen).toEqual(["Withdrawn"]);
});

test("rollbackFrom lets it take over from the version that it names, and from no later one", async () => {
  const log = memoryLog();
  const app = memoryApp(log);
  const second = await newer(app);
  const old = await follow(memoryApp(log), { rollbackFrom: 2 });
  await second.stop();
  await old.waitFor((await deposit(app, [5]))[0]);
  expect(old.seen).toEqual([5]);

  await (await newer(app, 3)).stop();
  await eventually(async () => expect((await old.status()).lastError?.message).toMatch(/waits for version 3/));
  await expect(follow(app, { rollbackFrom: 1 })).rejects.toThrow(/rollbackFrom/);
});

test("the command line says that it is a rollback, until a newer version starts again", async () => {
  const namespace = newNamespace();
  const [app, other] = [await openApp({ namespace }), await openApp({ namespace })];
  await (await newer(app)).stop();
  const old = await follow(other);
  const [position] = await deposit(app, [5]);
  expect((await on(namespace)("subscriptions")).stdout).toMatch(/waiting.*--rollback-to 1/);
  expect(await on(namespace)("subscriptions", "resume", "audit", "--rollback-to", "1")).toMatchObject({ code: 0 });
  await old.waitFor(position);
  expect(old.seen).toEqual([5]);

  await (await newer(app)).stop();
  await eventually(async () => expect((await old.status()).lastError?.message).toMatch(/waits for version 2/));
});

test("an older version that reads all that the newer one does takes over at once", async () => {
  const app = memoryApp();
  await (await follow(app, { version: 2 })).stop();
  const old = await newer(app, 1);
  await old.waitFor((await deposit(app, [5]))[0]);
  expect(old.seen).toEqual(["Deposited"]);
});
