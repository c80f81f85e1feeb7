import { randomBytes } from "node:crypto";
import { openBucket, openClient } from "@contrail-es/connection";
import { expect, onTestFinished, test } from "vitest";
import { note } from "../../packages/store-jetstream/test/admin.js";
import { Account } from "../support/account.js";
import { openApp, recordingLogger } from "../support/apps.js";
import { Note } from "./exercise.js";
import { configured, configuredCluster } from "./servers.js";

const FULL = { code: "LIMIT_EXCEEDED", full: true };
const WAIT = { timeoutMs: 20_000 };
const inAccount = (limit) =>
  `jetstream { store_dir: STORE }\nno_auth_user: a\naccounts { A { jetstream { ${limit} }, users: [{ user: a, password: a }] } }`;

/** Appends ever smaller events until even the smallest is refused. */
async function fill(app) {
  for (let bytes = 100_000, n = 0; bytes >= 1; n++) {
    await note(app, `${n}`, "x".repeat(bytes)).catch((error) => {
      expect(error).toMatchObject(FULL);
      bytes /= 10;
    });
  }
}

const transfer = (app) =>
  app.transaction(async (tx) => {
    for (const id of "abc") await tx.execute(Account, id, "deposit", { amount: 1 });
  });

test.each([
  ["server", () => Promise.all([configured("jetstream { store_dir: STORE, max_file_store: 1MB }")])],
  ["account", () => Promise.all([configured(inAccount("max_file: 1MB"))])],
  ["account on a cluster", () => configuredCluster(inAccount("max_file: 3MB"))],
])("every kind of write to a full %s is LIMIT_EXCEEDED, and reads go on", async (_, start) => {
  const servers = (await start()).map(({ url }) => url);
  const app = await openApp({ servers, namespace: "shop", ...WAIT, encryption: { masterKey: randomBytes(32) } });
  await app.aggregate(Note).execute("ada", "sign", { text: "Ada" });
  const client = await openClient({ servers }, "shop", recordingLogger(), WAIT);
  onTestFinished(() => client.close(WAIT));
  const bucket = await openBucket(client, "views", servers.length, WAIT);
  await fill(app);

  const text = "x".repeat(5_000);
  // The bucket may be led by another server, which hears of the account's usage a little later.
  await expect
    .poll(() => bucket.put(["filler"], text, WAIT).catch((error) => error), { timeout: 20_000 })
    .toMatchObject(FULL);
  await expect(app.aggregate(Note).execute("n", "write", { text })).rejects.toMatchObject(FULL);
  await expect(app.aggregate(Note).execute("bob", "sign", { text })).rejects.toMatchObject(FULL);
  await expect(transfer(app)).rejects.toMatchObject(FULL);
  await expect(bucket.put(["a"], text, WAIT)).rejects.toMatchObject(FULL);
  await expect(bucket.update(["a"], text, 0, WAIT)).rejects.toMatchObject(FULL);
  expect((await app.aggregate(Note).load("ada")).state.text).toBe("Ada");
});

test("a full cluster names its storage to writes and reads, and the app stays on its server", async () => {
  const nodes = await configuredCluster("jetstream { store_dir: STORE, max_file_store: 1MB }");
  const logger = recordingLogger();
  const app = await openApp({ servers: nodes.map(({ url }) => url), namespace: "shop", logger, timeoutMs: 30_000 });
  const other = await openApp({ servers: nodes[0].url, namespace: "shop", timeoutMs: 30_000 });
  const write = (n) => note(app, `${n}`, "x".repeat(200_000), { timeoutMs: 3_000 });
  const writeUntilRefused = (n) => write(n).then(() => writeUntilRefused(n + 1));
  await expect(writeUntilRefused(0)).rejects.toMatchObject({
    ...FULL,
    message: expect.stringContaining("max_file_store"),
  });

  await expect(write("later")).rejects.toMatchObject(FULL);
  const untold = other.store.head({ timeoutMs: 3_000 }).catch((error) => error);
  await expect(app.store.version("note", "0", { timeoutMs: 3_000 })).rejects.toMatchObject({
    ...FULL,
    message: expect.stringContaining("stops reads too"),
  });
  expect(await untold).toMatchObject({ code: "UNAVAILABLE", message: expect.stringContaining("storage is full") });
  expect(logger.lines.filter((line) => /another server|Reconnect/.test(line))).toEqual([]);
});
