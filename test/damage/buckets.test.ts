import { expect, test } from "vitest";
import { PATIENT } from "../../packages/cli/test/contrail.js";
import { Account } from "../support/account.js";
import { recordingLogger } from "../support/apps.js";
import { balance, deposit, operate, refusal, totals } from "./operator.js";

const wipes = ["snapshots", "checkpoints", "leases", "views"].flatMap((purpose) => [
  [purpose, "purge"],
  [purpose, "delete"],
]);

test.each(wipes)(
  "after the %s bucket's %s, a new app has the right state and misses no event",
  async (purpose, wipe) => {
    const { open, manager, bucket } = await operate();
    const seen = new Set();
    const start = async () => {
      const app = await open();
      app.aggregate(Account, { snapshots: { every: 1 } });
      const on = { Deposited: ({ version }) => void seen.add(version) };
      return {
        app,
        view: await app.project(totals),
        audit: await app.subscribe({ name: "audit", from: [Account], on }),
      };
    };
    const first = await start();
    const before = await deposit(first.app, "a");
    await Promise.all([first.view.waitFor(before.position), first.audit.waitFor(before.position)]);
    await first.app.close();
    await deposit(await open(), "a");
    await manager.streams[wipe](bucket(purpose));

    const { app, view, audit } = await start();
    const { position, state } = await deposit(app, "a");
    await audit.waitFor(position);
    expect([state.balance, await view.get("a", { after: position }), [...seen]]).toEqual([3, 3, [1, 2, 3]]);
  },
);

test("a witness that cannot be written fails no command, and is warned of", async () => {
  const { open, manager, bucket } = await operate();
  const logger = recordingLogger();
  const app = await open({ logger });
  await manager.streams.update(bucket("snapshots"), { max_bytes: 1 });
  await deposit(app, "a");
  await app.close();
  await expect.poll(() => logger.lines.join(), PATIENT).toMatch(/warn: The log's witness was not kept.*full/);
  expect((await deposit(await open(), "a")).state.balance).toBe(2);
});

test("a damaged witness is written again, and one in a newer format says to upgrade", async () => {
  const { open, connection, namespace, witnessed } = await operate();
  await (await open()).close();
  const plant = (text) => connection.request(`$KV.contrail-snapshots-${namespace}.witness`, text);
  await plant("{");
  const app = await open();
  await deposit(app, "a");
  await app.close();
  await witnessed(1);
  await plant('{"format":2}');
  await expect(open()).rejects.toMatchObject(refusal("UNSUPPORTED_FORMAT", "Upgrade"));
});

test("a full stream refuses a command, and takes it once the limit is raised", async () => {
  const { open, manager, name } = await operate();
  const app = await open();
  await deposit(app, "a");
  await manager.streams.update(name, { max_msgs: 1 });
  await expect(deposit(app, "a")).rejects.toMatchObject(refusal("LIMIT_EXCEEDED", "full"));
  expect(await balance(await open(), "a")).toBe(1);
  await manager.streams.update(name, { max_msgs: -1 });
  expect((await deposit(app, "a")).state.balance).toBe(2);
});
