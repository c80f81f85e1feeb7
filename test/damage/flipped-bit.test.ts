import { randomBytes } from "node:crypto";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startServer } from "contrail-es/server";
import { expect, inject, onTestFinished, test } from "vitest";
import { PATIENT } from "../../packages/cli/test/contrail.js";
import { guardMissesDamage } from "../../packages/store-jetstream/src/index.js";
import { note, range } from "../../packages/store-jetstream/test/admin.js";
import { Note } from "../deployments/exercise.js";
import { temporaryFolder } from "../deployments/servers.js";
import { Account } from "../support/account.js";
import { collect, openApp } from "../support/apps.js";
import { startProxy } from "../support/proxy.js";
import { balance, blocksOf, deposit, operate, refusal } from "./operator.js";

const COMMITS = 20;
const UNREADABLE = refusal("CORRUPT_HISTORY", "cannot read");

test("an aggregate whose last commit has a flipped bit is never taken for a new one", async () => {
  const dir = await mkdtemp(join(tmpdir(), "contrail-damage-"));
  onTestFinished(() => rm(dir, { recursive: true, force: true }));
  const server = await startServer({ dir, sync: false });
  onTestFinished(() => server.stop());
  const operator = await operate(server.url);
  const { open, name, run, info } = operator;
  const writer = await open();
  for (const _ of range(COMMITS)) await deposit(writer, "a");
  await writer.close();
  await server.stop();
  const [file] = await blocksOf(dir, name);
  const bytes = await readFile(file);
  bytes[bytes.lastIndexOf('"amount":1') + 9] ^= 2;
  await writeFile(file, bytes);
  await server.restart();
  await expect.poll(info, PATIENT).toMatchObject({ state: { messages: COMMITS } });

  const event = { type: "Deposited", data: { amount: 1 } };
  const uses = {
    load: (app) => balance(app, "a"),
    command: (app) => deposit(app, "a"),
    "command that an empty state rejects": (app) => app.aggregate(Account).execute("a", "withdraw", { amount: 1 }),
    transaction: (app) =>
      app.transaction(async (tx) => {
        for (const id of "ab") await tx.execute(Account, id, "deposit", { amount: 1 });
      }),
    version: (app) => app.store.version("account", "a"),
    read: (app) => collect(app.store.read("account", "a")),
    "first append": (app) => app.store.append("account", "a", [event], { expectedVersion: 0 }),
    "any append": (app) => app.store.append("account", "a", [event], { expectedVersion: "any" }),
    "read of the whole log": (app) => collect(app.store.readAll()),
  };
  for (const [what, use] of Object.entries(uses))
    await expect(use(await open()), what).rejects.toMatchObject(UNREADABLE);
  expect((await info()).state.messages).toBe(COMMITS);
  expect(await run("verify")).toMatchObject({ code: 1, stdout: expect.stringContaining(`sequence ${COMMITS}`) });
  expect((await deposit(await open(), "other")).version).toBe(1);
  // From 2.15 a backup does not check its messages, as the backup page says.
  if (operator.connection.info.version.startsWith("2.14.")) await expect(operator.backUp()).rejects.toThrow();
});

test("in a small log, a new aggregate's first write asks the server's index only if the server's guard does not", async () => {
  const { connection, namespace } = await operate();
  const proxy = await startProxy(inject("natsUrl"));
  onTestFinished(() => proxy.close());
  const app = await openApp({ servers: proxy.url, namespace });
  let asked = 0;
  proxy.onRequest(({ subject }) => subject.includes("STREAM.INFO.contrail-events") && asked++);
  await Promise.all(range(50).flatMap((n) => [deposit(app, `${n}`), note(app, `${n}`)]));
  // The app also asks once a second, whatever it does.
  if (/^2\.(14\.\d|15\.[012])$/.test(connection.info.version)) expect(asked).toBeGreaterThanOrEqual(100);
  else expect(asked).toBeLessThan(50);
});

test("the guard is trusted only on the releases of each line that go by the index", () => {
  const versions = [undefined, "2.14.0", "2.14.9", "2.14.10", "2.15.0", "2.15.2", "2.15.3", "2.15.10", "2.16.0"];
  expect(versions.filter((version) => !guardMissesDamage(version))).toEqual(["2.14.10", "2.15.3", "2.15.10", "2.16.0"]);
});

test("a person's key with a flipped bit is neither written over nor reported as destroyed", async () => {
  const dir = await temporaryFolder();
  const server = await startServer({ dir, sync: false });
  onTestFinished(() => server.stop());
  const options = { servers: server.url, namespace: "shop", encryption: { masterKey: randomBytes(32) } };
  const writer = await openApp(options);
  await writer.aggregate(Note).execute("ada", "sign", { text: "Ada" });
  await writer.close();
  await server.stop();
  const [file] = await blocksOf(dir, "KV_contrail-keys-shop");
  const bytes = await readFile(file);
  bytes[bytes.lastIndexOf("wrapped")] ^= 2;
  await writeFile(file, bytes);
  await server.restart();

  const app = await openApp(options);
  await expect(app.forget("ada")).rejects.toMatchObject(UNREADABLE);
  await expect(app.aggregate(Note).load("ada")).rejects.toMatchObject(UNREADABLE);
  expect((await app.aggregate(Note).execute("bob", "sign", { text: "Bob" })).version).toBe(1);
});
