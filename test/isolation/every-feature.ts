import { randomBytes, randomUUID } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  defineActor,
  defineAggregate,
  defineProjection,
  defineQuery,
  defineWorkflow,
  type Forgotten,
  isForgotten,
  personal,
} from "contrail-es";
import { expect } from "vitest";
import { z } from "zod";
import { PATIENT } from "../../packages/cli/test/contrail.js";
import { Account } from "../support/account.js";
import { collect, openApp, recordingLogger } from "../support/apps.js";
import { type accessTo, cli } from "./secured.js";

const Details = z.object({ email: z.string() });
const Customer = defineAggregate({
  name: "customer",
  events: { Joined: personal(Details, { fields: ["email"] }) },
  commands: { join: Details },
  initial: () => ({ email: "" as string | Forgotten }),
  evolve: { Joined: (_state, { data }) => data },
  decide: { join: (_state, data) => [{ type: "Joined", data }] },
});

const deposits = (version: number) =>
  defineProjection({
    name: "deposits",
    version,
    from: [Account],
    key: (event) => event.aggregateId,
    initial: () => ({ count: 0 }),
    on: { Deposited: ({ count }) => ({ count: count + 1 }) },
  });

const Welcome = defineWorkflow({
  name: "welcome",
  from: [Customer],
  to: [Account],
  key: (event) => event.aggregateId,
  initial: () => ({}),
  on: {
    Joined(state, _event, { setTimer }) {
      setTimer("gift", 1);
      return state;
    },
  },
  onTimer: {
    gift(state, { execute }) {
      execute(Account, "gifts", "deposit", { amount: 5 });
      return state;
    },
  },
});

const Counter = defineActor({
  name: "counter",
  messages: { add: z.number() },
  initial: () => ({ total: 0 }),
  on: { add: ({ state }, amount) => (state.total += amount) },
});

export const EMAIL = "ada@example.com";

/** Uses each feature once as `user`, in the empty namespace of that name. Gives all that was logged and printed. */
export async function useEveryFeature(access: ReturnType<typeof accessTo>, user: string, dir: string) {
  const logger = recordingLogger();
  const masterKey = randomBytes(32);
  const options = { ...access.login(user), namespace: user, logger, leaseMs: 3_000, encryption: { masterKey } };
  const [app, peer] = [await openApp(options), await openApp(options)];
  const printed: string[] = [];
  const run = async (...argv: string[]) => {
    const { code, stdout, stderr } = await cli(argv, access.env(user));
    expect({ code, stderr }, argv.join(" ")).toEqual({ code: 0, stderr: "" });
    printed.push(stdout);
    return stdout;
  };

  const accounts = app.aggregate(Account, { snapshots: { every: 2 } });
  for (const amount of [1, 2, 3]) await accounts.execute("eu.1", "deposit", { amount });
  const loader = peer.aggregate(Account, { snapshots: { every: 2 } });
  expect((await loader.load("eu.1")).state.balance).toBe(6);
  // Only a long history has its snapshot looked for.
  for (let count = 0; count < 40; count++) await accounts.execute("long", "deposit", { amount: 1 });
  expect((await loader.load("long")).state.balance).toBe(40);
  await app.transaction(
    async (tx) => {
      await tx.execute(Account, "eu.1", "withdraw", { amount: 4 });
      await tx.execute(Account, "eu.2", "deposit", { amount: 4 });
    },
    { commandId: "transfer" },
  );
  expect(await collect(peer.store.readAll())).toHaveLength(45);
  expect(await collect(peer.store.read("account", "eu.1"))).toHaveLength(4);

  let broken = true;
  const receipts = await app.subscribe({
    name: "receipts",
    from: [Account],
    on: { Withdrawn: () => broken && Promise.reject(new Error("No paper.")) },
    onError: () => "park",
  });
  await expect.poll(() => receipts.deadLetters.list(), PATIENT).toHaveLength(1);
  const [letter] = JSON.parse(`[${await run("dead-letters", "--json")}]`);
  broken = false;
  await run("dead-letters", "retry", "receipts", letter.id);
  await expect.poll(() => receipts.deadLetters.list(), PATIENT).toEqual([]);
  await run("subscriptions", "pause", "receipts");
  await run("subscriptions", "reset", "receipts", "--since", "2020-01-01");
  await run("subscriptions", "resume", "receipts");

  const { position } = await accounts.execute("eu.2", "deposit", { amount: 1 });
  const old = await app.project(deposits(1));
  expect(await old.get("eu.2", { after: position })).toEqual({ count: 2 });
  await old.stop();
  const view = await app.project(deposits(2));
  expect((await view.list({ after: position })).documents).toHaveLength(3);
  await view.dropVersion(1);
  for await (const { key } of view.watch({ existing: true })) {
    if (key === "live") break;
    await accounts.execute("live", "deposit", { amount: 1 }, { commandId: "once" });
  }

  const queried = await peer.project(deposits(2));
  const where = { count: { gt: 2 } };
  expect((await queried.query({ where, orderBy: { count: "desc" }, after: position })).documents).toMatchObject([
    { key: "long" },
    { key: "eu.1" },
  ]);
  for await (const { documents } of queried.live({ where })) {
    if (documents.length === 3) break;
    await accounts.execute("eu.2", "deposit", { amount: 1 });
  }
  expect(await queried.count({ where })).toBe(3);
  // One app stores the secret of cursors, and the other reads it.
  const Busy = defineQuery({ name: "busy", input: z.undefined(), view: deposits(2), query: () => ({ where }) });
  const { cursor } = await peer.query(Busy, undefined, { limit: 2 });
  expect((await app.query(Busy, undefined, { cursor })).documents).toMatchObject([{ key: "long" }]);
  expect(await run("documents", "deposits", "--where", "{count: 40}")).toContain("long");
  expect(await run("documents", "get", "deposits", "long")).toContain("40");

  await app.workflow(Welcome);
  await app.aggregate(Customer).execute("c-1", "join", { email: EMAIL });
  await expect.poll(async () => (await accounts.load("gifts")).state.balance, PATIENT).toBe(5);
  expect((await peer.aggregate(Customer).load("c-1")).state.email).toBe(EMAIL);
  await app.transaction((tx) => tx.claim("email", EMAIL, "c-1"));
  expect(await peer.transaction((tx) => tx.ownerOf("email", EMAIL))).toBe("c-1");
  await app.forget("c-1");
  expect(isForgotten((await app.aggregate(Customer).load("c-1")).state.email)).toBe(true);
  await app.rotateMasterKey();

  const spec = { name: "fees", cron: "* * * * * *", backoff: { firstDelayMs: 1 } };
  const fees = await app.schedule(spec, ({ attempt }) => attempt === 1 && Promise.reject(new Error("No paper.")));
  const retried = { lastRun: { attempts: 2 }, lastError: { message: "No paper." } };
  await expect.poll(() => fees.status(), PATIENT).toMatchObject(retried);
  await fees.drop();

  const heard: unknown[] = [];
  await peer.bus.subscribe(">", ({ data }) => void heard.push(data), { reply: false });
  await peer.bus.subscribe("who.*", () => user, { group: "answerers" });
  await app.bus.publish("news", user);
  expect(await app.bus.request("who.answers", user)).toBe(user);
  await expect.poll(() => heard, PATIENT).toEqual([user, user]);

  expect(await app.actor(Counter).ask("local", "add", 1)).toBe(1);
  const node = await peer.cluster.join({ nodeId: "worker", hosts: [Counter, Account] });
  expect(await app.cluster.actor(Counter).ask("routed", "add", 2)).toBe(2);
  expect((await app.cluster.aggregate(Account).execute("routed", "deposit", { amount: 1 })).version).toBe(1);
  const election = await app.cluster.elect("reports", () => {});
  await expect.poll(() => election.leading, PATIENT).toBe(true);

  expect(await run("cluster")).toMatch(/worker[\s\S]*reports/);
  for (const command of ["stats", "aggregates", "history account eu.1", "tail --no-follow", "subscriptions", "verify"])
    await run(...command.split(" "));
  await Promise.all([election.stop(), node.leave(), receipts.stop()]);
  await app.subscriptions.drop("receipts");
  await Promise.all([app.close(), peer.close()]);
  const file = join(dir, `${randomUUID()}.jsonl`);
  writeFileSync(file, await run("export"));
  expect(await run("import", file)).toContain("Imported 0 events");
  return { logged: logger.lines, printed, masterKey };
}
