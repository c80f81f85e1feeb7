// Runs the commands of docs/operations/backup.md, as the page has them, with the real `nats` command line.
import { execFile } from "node:child_process";
import { randomBytes, randomInt } from "node:crypto";
import { mkdtemp, readdir, readFile, rm, stat, truncate, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { Kvm } from "@nats-io/kv";
import { defineAggregate, isForgotten, personal } from "contrail-es";
import { startCluster, startServer } from "contrail-es/server";
import { expect, inject, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { range } from "../../packages/store-jetstream/test/admin.js";
import { splitPage } from "../../scripts/docs/markdown.js";
import { repository } from "../../scripts/files.js";
import { balance, blocksOf, deposit, operate, refusal, totals } from "../damage/operator.js";
import { Account } from "../support/account.js";
import { needs } from "../support/needs.js";

needs("nats");
// Each test starts some twenty programs.
vi.setConfig({ testTimeout: 180_000 });

const { blocks, prose } = splitPage(await readFile(join(repository, "docs/operations/backup.md"), "utf8"));
const COMMANDS = [
  ...prose.flatMap(({ text }) => [...text.matchAll(/`((?:nats|contrail) [^`]+)`/g)].map(([, command]) => command)),
  ...blocks.map(({ lines }) => lines.map(({ text }) => text).join("\n")),
];

const Details = z.object({ email: z.string() });
const Customer = defineAggregate({
  name: "customer",
  events: { Joined: personal(Details, { fields: ["email"] }) },
  commands: { join: Details },
  initial: () => ({ email: "" }),
  evolve: { Joined: (_state, { data }) => data },
  decide: { join: (_state, data) => [{ type: "Joined", data }] },
});
const ENCRYPTED = { encryption: { masterKey: randomBytes(32) } };
const emailOf = async (app, id) => (await app.aggregate(Customer).load(id)).state.email;

async function folder() {
  const dir = await mkdtemp(join(tmpdir(), "contrail-backup-"));
  onTestFinished(() => rm(dir, { recursive: true, force: true }));
  return dir;
}

/** A namespace with one of everything that the page backs up, and a shell in which to follow the page. */
async function bank(servers) {
  const [operator, cwd] = await Promise.all([operate(servers), folder()]);
  const bin = `#!/bin/sh\nexec "${process.execPath}" "${join(repository, "dist/bin.js")}" "$@"\n`;
  await writeFile(join(cwd, "contrail"), bin, { mode: 0o755 });
  const env = { HOME: cwd, PATH: `${cwd}${delimiter}${process.env.PATH}`, NATS_URL: `${servers}` };

  /** Runs the first command in the page's text, or else the first block, that holds `words`. */
  function follow(words, variables = {}) {
    const command = COMMANDS.find((each) => each.includes(words));
    if (!command) throw new Error(`The page has no command with "${words}".`);
    const args = ["-c", command.replaceAll(/\bbank\b/g, operator.namespace)];
    return new Promise((resolve) => {
      execFile("sh", args, { cwd, env: { ...env, ...variables } }, (error, stdout, stderr) =>
        resolve({ ok: !error, output: stdout + stderr }),
      );
    });
  }
  const succeed = async (words, variables) => expect(await follow(words, variables)).toMatchObject({ ok: true });
  const latest = async () => join(cwd, "backup", (await readdir(join(cwd, "backup"))).sort().at(-1));

  const app = await operator.open(ENCRYPTED);
  const view = await app.project(totals);
  const audit = await app.subscribe({ name: "audit", from: [Account], on: { Deposited() {} } });
  for (const id of ["ada", "bob"]) await app.aggregate(Customer).execute(id, "join", { email: `${id}@example.com` });
  const { position } = await deposit(app, "a", 5);
  await Promise.all([view.waitFor(position), audit.waitFor(position)]);

  return {
    ...operator,
    app,
    view,
    follow,
    succeed,
    saved: async () => readdir(await latest()),
    restore: async (stream) => succeed("nats backup restore", { stream, dir: await latest() }),
  };
}

const SET_UPS = [
  ["one server", () => inject("natsUrl")],
  ["three", () => inject("clusterUrls")],
];

test.each(SET_UPS)("on %s, a backup of running apps brings back a namespace that is wholly lost", async (_, where) => {
  const { app, succeed, saved, restore, streams, manager, open, info } = await bank(where());
  await succeed("nats backup stream");
  const { config } = await info();
  await app.close();
  for (const stream of await streams()) await manager.streams.delete(stream);

  expect(await saved()).toHaveLength(4);
  for (const stream of await saved()) await restore(stream);
  await succeed("contrail verify");
  expect((await info()).config).toEqual(config);

  const next = await open(ENCRYPTED);
  const seen = [];
  const on = { Deposited: ({ data }) => void seen.push(data.amount) };
  const [view, audit] = [await next.project(totals), await next.subscribe({ name: "audit", from: [Account], on })];
  const { position } = await deposit(next, "a", 2);
  await audit.waitFor(position);
  expect([await view.get("a", { after: position }), seen]).toEqual([7, [2]]);
  expect(await emailOf(next, "ada")).toBe("ada@example.com");
});

test.each(SET_UPS)("on %s, an older log alone is refused until the page's steps are taken", async (_, where) => {
  const { app, view, follow, succeed, restore, name, open } = await bank(where());
  await succeed("nats backup stream");
  await app.forget("bob");
  await view.waitFor((await deposit(app, "a", 100)).position);
  await app.close();

  await restore(name);
  expect(await follow("contrail verify")).toMatchObject({ ok: false, output: expect.stringContaining("accept-loss") });
  await succeed("accept-loss --namespace");
  await succeed("contrail verify");

  const next = await open(ENCRYPTED);
  await expect(next.project(totals)).rejects.toMatchObject(refusal("LOG_REPLACED"));
  await succeed("contrail subscriptions reset");
  const rebuilt = await next.project(totals);
  const { position } = await deposit(next, "a", 2);
  expect(await rebuilt.get("a", { after: position })).toBe(7);
  await next.forget("bob");
  expect([await emailOf(next, "ada"), isForgotten(await emailOf(next, "bob"))]).toEqual(["ada@example.com", true]);
});

test("a bucket that is rewritten during the backup is either whole in it, or reported and left out", async () => {
  await using server = await startServer({ sync: false });
  const { app, follow, saved, restore, connection, manager, bucket, namespace } = await bank(server.url);
  await app.close();
  const views = await new Kvm(connection).open(`contrail-views-${namespace}`);
  const put = (index) => views.put(`filler.${index}`, randomBytes(400));
  const KEYS = 40_000;
  for (let first = 0; first < KEYS; first += 500) await Promise.all(range(500).map((index) => put(first + index)));
  const count = async () => (await manager.streams.info(bucket("views"))).state.messages;
  const before = await count();

  let isDone = false;
  const backup = follow("nats backup stream").finally(() => (isDone = true));
  while (!isDone) await Promise.all(range(10).map(() => put(randomInt(KEYS))));
  const result = await backup;

  if (result.ok) {
    await restore(bucket("views"));
    expect(await count()).toBe(before);
  } else {
    expect(result.output).toContain(`No complete snapshot of ${bucket("views")}`);
    expect(await saved()).toEqual([bucket("checkpoints"), bucket("keys"), `contrail-events-${namespace}`]);
  }
});

test("the backup fails if a commit cannot be read", async () => {
  const dir = await folder();
  await using server = await startServer({ dir });
  const { app, follow, name } = await bank(server.url);
  await app.close();
  await server.stop();
  const [file] = await blocksOf(dir, name);
  const bytes = await readFile(file);
  bytes[bytes.lastIndexOf('"amount":5') + 9] ^= 2;
  await writeFile(file, bytes);
  await server.restart();
  expect(await follow("nats backup stream")).toMatchObject({ ok: false });
});

test("the page's steps replace a replica whose file is cut short", async () => {
  const dir = await folder();
  await using cluster = await startCluster({ dir });
  const { app, follow, succeed, name, info, open } = await bank(cluster.urls);
  for (let n = 0; n < 20; n++) await deposit(app, "a");
  await app.close();
  const { cluster: group, config } = await info();
  const victim = cluster.nodes.find((node) => node.name !== group.leader);
  const sizes = async () => Promise.all((await blocksOf(dir, name)).map(async (file) => (await stat(file)).size));
  await victim.stop();
  const file = (await blocksOf(dir, name)).find((path) => path.includes(`/${victim.name}/`));
  await truncate(file, (await stat(file)).size >> 1);
  await victim.restart();

  const SLOW = { timeout: 60_000, interval: 500 };
  await vi.waitFor(async () => {
    await succeed("step-down");
    await succeed("contrail doctor");
  }, SLOW);
  await succeed("--replicas 1");
  await vi.waitFor(async () => {
    const { ok, output } = await follow("nats stream info");
    expect([ok, cluster.nodes.filter((node) => output.includes(node.name)).length]).toEqual([true, 1]);
  }, SLOW);
  await succeed("--replicas 3");

  await vi.waitFor(async () => {
    const [first, ...others] = await sizes();
    expect(others).toEqual([first, first]);
  }, SLOW);
  expect((await info()).config).toMatchObject({ ...config, metadata: { "contrail.log": expect.any(String) } });
  await succeed("contrail verify");
  expect(await balance(await open(), "a")).toBe(25);
});
