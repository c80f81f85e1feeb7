import { cp, mkdtemp, rm, stat, truncate } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { startCluster, startServer } from "contrail-es/server";
import { expect, inject, onTestFinished, test, vi } from "vitest";
import { PATIENT } from "../../packages/cli/test/contrail.js";
import { note } from "../../packages/store-jetstream/test/admin.js";
import { balance, blocksOf, deposit, operate, refusal, totals } from "../damage/operator.js";
import { Account } from "../support/account.js";
import { collect } from "../support/apps.js";

const COMMITS = 20;
const NAMED = expect.stringMatching(/^(CORRUPT_HISTORY|LOG_REPLACED)$/);

async function folder() {
  const dir = await mkdtemp(join(tmpdir(), "contrail-damage-"));
  onTestFinished(() => rm(dir, { recursive: true, force: true }));
  return dir;
}

async function serverIn(dir, options = {}) {
  const server = await startServer({ dir, ...options });
  onTestFinished(() => server.stop());
  return server;
}

async function fill({ open, witnessed }) {
  const app = await open();
  for (let n = 0; n < COMMITS; n++) await deposit(app, "a");
  await witnessed(COMMITS);
  return app;
}

const HARMS = {
  "cut in half": async (file) => truncate(file, (await stat(file)).size >> 1),
  "short of one byte": async (file) => truncate(file, (await stat(file)).size - 1),
  emptied: (file) => truncate(file, 0),
  removed: (file) => rm(file),
  "removed with its stream's folder": (file) => rm(dirname(dirname(file)), { recursive: true }),
};

test.each(Object.keys(HARMS).flatMap((harm) => ["stop", "kill"].map((end) => [harm, end])))(
  "a lone server's store file that is %s after a %s is a named error, and a backup mends it",
  async (harm, end) => {
    const dir = await folder();
    const server = await serverIn(dir);
    const operator = await operate(server.url);
    const { open, name, run } = operator;
    const running = await fill(operator);
    const backup = await operator.backUp();
    await server[end]();
    await HARMS[harm]((await blocksOf(dir, name)).at(-1));
    await server.restart();

    await expect(open().then((app) => balance(app, "a"))).rejects.toMatchObject({ code: NAMED });
    await expect(balance(running, "a")).rejects.toMatchObject({ code: NAMED });
    expect((await run("verify")).code).toBe(1);
    await operator.restore(backup);
    expect(await balance(await open(), "a")).toBe(COMMITS);
  },
);

test.each([0, 1])("a lone server that lacks store file %i of several gives a named error", async (index) => {
  const dir = await folder();
  const server = await serverIn(dir, { sync: false });
  const { open, name } = await operate(server.url);
  const app = await open();
  for (let n = 0; n < 24; n++) await note(app, `${n}`, "x".repeat(900_000));
  await app.close();
  await server.stop();
  const blocks = await blocksOf(dir, name);
  expect(blocks.length).toBeGreaterThan(2);
  await rm(blocks[index]);
  await server.restart();
  const next = await open();
  await expect(next.store.version("note", `${index * 12}`)).rejects.toMatchObject(refusal("CORRUPT_HISTORY"));
});

test.each(["cut in half", "removed", "removed with its stream's folder"])(
  "one replica of three whose store file is %s never gives a shorter history, even as the leader",
  async (harm) => {
    const dir = await folder();
    const cluster = await startCluster({ dir });
    onTestFinished(() => cluster.stop());
    const operator = await operate(cluster.urls);
    const { open, name, info, connection, manager } = operator;
    await (await fill(operator)).close();
    const { leader } = (await info()).cluster;
    const victim = cluster.nodes.find((node) => node.name !== leader);
    await victim.stop();
    const lastFile = async () => (await blocksOf(dir, name)).findLast((path) => path.includes(`/${victim.name}/`));
    await HARMS[harm](await lastFile());
    await victim.restart();

    const outcome = () =>
      open()
        .then((app) => balance(app, "a").finally(() => app.close()))
        .catch(({ code }) => code);
    const lead = (preferred) =>
      vi.waitFor(
        async () => {
          if ((await info()).cluster.leader === preferred) return;
          await connection.request(
            `$JS.API.STREAM.LEADER.STEPDOWN.${name}`,
            JSON.stringify({ placement: { preferred } }),
          );
          throw new Error(`${preferred} does not lead yet.`);
        },
        { timeout: 30_000, interval: 500 },
      );
    expect(await outcome()).toBe(COMMITS);
    // Any replica may serve a read of the whole log.
    const reader = await open({ timeoutMs: 2_000 });
    for (let n = 0; n < 6; n++) {
      const read = await collect(reader.store.readAll()).then(
        ({ length }) => length,
        ({ code }) => code,
      );
      expect([COMMITS, "CORRUPT_HISTORY", "UNAVAILABLE"]).toContain(read);
    }
    await reader.close();
    // Without its folder a replica fetches the stream anew, and step-downs would keep cutting that short.
    if (harm.includes("folder"))
      await expect.poll(async () => (await stat(await lastFile())).size, { timeout: 30_000 }).toBeGreaterThan(0);
    await lead(victim.name);
    const asLeader = await outcome();
    expect([COMMITS, "CORRUPT_HISTORY", "LOG_REPLACED"]).toContain(asLeader);

    // The way out: drop the copies but for a sound leader's, and make them again.
    await lead(leader);
    expect(await outcome()).toBe(COMMITS);
    await manager.streams.update(name, { num_replicas: 1 });
    await expect.poll(async () => (await blocksOf(dir, name)).length, PATIENT).toBe(1);
    await manager.streams.update(name, { num_replicas: 3 });
    await lead(victim.name);
    expect(await outcome()).toBe(COMMITS);
  },
  120_000,
);

test("a log of three replicas that is restored from an older backup is refused until that is accepted", async () => {
  const { open, backUp, restore, witnessed, run } = await operate(inject("clusterUrls"));
  const app = await open();
  await deposit(app, "a");
  const backup = await backUp();
  await deposit(app, "a");
  await witnessed(2);
  await restore(backup);
  await expect(deposit(app, "a")).rejects.toMatchObject(refusal("LOG_REPLACED"));
  await expect(open()).rejects.toMatchObject(refusal("LOG_REPLACED", "now ends at 1"));
  expect((await run("accept-loss", "--yes")).code).toBe(0);
  expect((await deposit(await open(), "a", 10)).state.balance).toBe(11);
});

test("a cold copy of the store folder restores, and only an app that ran throughout can tell its age", async () => {
  const [dir, copy] = [await folder(), await folder()];
  const server = await serverIn(dir);
  const operator = await operate(server.url);
  const running = await fill(operator);
  await server.stop();
  await cp(dir, copy, { recursive: true });
  await server.restart();
  await deposit(running, "a");
  await server.stop();
  await rm(dir, { recursive: true });
  await cp(copy, dir, { recursive: true });
  await server.restart();

  await expect(deposit(running, "a")).rejects.toMatchObject(refusal("LOG_REPLACED"));
  expect((await operator.run("verify")).code).toBe(0);
  expect(await balance(await operator.open(), "a")).toBe(COMMITS);
});

test.each([
  ["server", (size) => `jetstream { max_file_store: ${size} }`],
  ["account", (size) => `accounts { A { jetstream { max_file: ${size} }, users [{ user: a }] } }\nno_auth_user: a`],
])("a full %s refuses writes, keeps what it has, and takes more once its limit is raised", async (_, config) => {
  const dir = await folder();
  const small = await serverIn(dir, { config: config("1MB") });
  const { open, run } = await operate(small.url);
  const app = await open();
  let stored = 0;
  const flood = async () => {
    for (; stored < 50; stored++) await note(app, "1", "x".repeat(100_000));
  };
  await expect(flood()).rejects.toMatchObject(refusal("LIMIT_EXCEEDED", "full"));
  expect(await collect((await open()).store.read("note", "1"))).toHaveLength(stored);
  await small.stop();
  await serverIn(dir, { config: config("100MB"), port: small.port });
  await flood();
  expect(await collect(app.store.read("note", "1"))).toHaveLength(50);
  expect((await run("verify")).code).toBe(0);
});

test("an app whose checkpoints bucket is purged as it runs says so, and misses no event after a restart", async () => {
  const { open, manager, bucket } = await operate();
  const seen = new Set();
  const options = { name: "audit", from: [Account], on: { Deposited: ({ version }) => void seen.add(version) } };
  const app = await open();
  const audit = await app.subscribe(options);
  await audit.waitFor((await deposit(app, "a")).position);
  await manager.streams.purge(bucket("checkpoints"));
  const { position } = await deposit(app, "a");
  await expect(audit.waitFor(position)).rejects.toMatchObject(refusal("INVALID_INPUT", "was deleted"));
  await app.close();
  await (await (await open()).subscribe(options)).waitFor(position);
  expect([...seen]).toEqual([1, 2]);
});

test.each(["snapshots", "leases", "views"])(
  "an app whose %s bucket is purged as it runs keeps the right state and misses no event",
  async (purpose) => {
    const { open, manager, bucket } = await operate();
    const app = await open({ leaseMs: 1_000 });
    app.aggregate(Account, { snapshots: { every: 1 } });
    const seen = new Set();
    const on = { Deposited: ({ version }) => void seen.add(version) };
    const [view, audit] = [await app.project(totals), await app.subscribe({ name: "audit", from: [Account], on })];
    const before = await deposit(app, "a");
    await Promise.all([view.waitFor(before.position), audit.waitFor(before.position)]);
    await manager.streams.purge(bucket(purpose));
    for (const total of [2, 3]) {
      const { position, state } = await deposit(app, "a");
      await audit.waitFor(position);
      expect([state.balance, await view.get("a", { after: position }), seen.size]).toEqual([total, total, total]);
    }
  },
);
