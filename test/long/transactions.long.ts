import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { connect as connectNats } from "@nats-io/transport-node";
import { startCluster, startServer } from "contrail-es/server";
import { expect, onTestFinished, test, vi } from "vitest";
import { deposit, eventsIn, Journal, range } from "../../packages/aggregate/test/transactions/fixtures.js";
import { Account } from "../support/account.js";
import { newNamespace, openApp } from "../support/apps.js";

const TELLER = fileURLToPath(new URL("../../packages/aggregate/test/transactions/teller.mjs", import.meta.url));
const [ACCOUNTS, OPENING, ROUNDS] = [20, 100, 4];

test("transfers among 20 accounts keep the total and overdraw none while apps and servers are killed", {
  timeout: 300_000,
}, async () => {
  let seed = Number(process.env.SEED ?? 1);
  const below = (limit) => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed % limit;
  };
  const cluster = await startCluster();
  onTestFinished(() => cluster.stop());
  const options = { servers: cluster.urls, namespace: newNamespace(), replicas: 3 };
  const app = await openApp({ ...options, timeoutMs: 60_000 });
  const ids = range(ACCOUNTS).map(String);
  await Promise.all(ids.map((id) => deposit(app, id, OPENING)));

  const [orders, answers, retries, crashes] = [new Map(), new Map(), {}, []];
  let hired = 0;
  /** Starts a teller, which first repeats what the last one left unsettled. */
  function hire(unsettled = []) {
    const settings = { ...options, name: `teller-${hired++}`, accounts: ACCOUNTS, unsettled, seed: 1 + below(1e9) };
    const child = spawn(process.execPath, [TELLER, JSON.stringify(settings)], { stdio: ["ignore", "pipe", "inherit"] });
    onTestFinished(() => void child.kill("SIGKILL"));
    const mine = [...unsettled];
    createInterface(child.stdout).on("line", (line) => {
      const { started, retried, id, ...answer } = JSON.parse(line);
      if (started && !orders.has(started.id)) mine.push(started);
      if (started) orders.set(started.id, started);
      else if (retried) retries[retried] = (retries[retried] ?? 0) + 1;
      else answers.set(id, answer);
    });
    const closed = once(child, "close").then(([code]) => code !== null && crashes.push(code));
    return async function kill() {
      child.kill("SIGKILL");
      await closed;
      return mine.filter(({ id }) => !answers.has(id));
    };
  }
  const tellers = range(3).map(() => hire());

  async function progress() {
    const goal = answers.size + 50 + below(100);
    await vi.waitFor(() => expect(answers.size).toBeGreaterThan(goal), { timeout: 60_000, interval: 5 });
  }
  async function replaceTeller() {
    const index = below(tellers.length);
    tellers[index] = hire(await tellers[index]());
    await progress();
  }
  const connection = await connectNats({ servers: cluster.urls, maxReconnectAttempts: -1, reconnectTimeWait: 100 });
  onTestFinished(() => connection.close());
  const leader = () =>
    vi.waitFor(
      async () => {
        const info = await connection.request(`$JS.API.STREAM.INFO.contrail-events-${options.namespace}`);
        return cluster.nodes.find(({ name }) => name === info.json().cluster?.leader) ?? expect.unreachable();
      },
      { timeout: 60_000 },
    );

  await progress();
  for (const round of range(ROUNDS)) {
    await replaceTeller();
    const victim = round % 2 === 0 ? await leader() : cluster.nodes[below(3)];
    await victim.kill();
    await progress();
    await replaceTeller();
    await victim.restart();
    await replaceTeller();
  }
  await Promise.all(cluster.nodes.map((node) => node.kill()));
  await Promise.all(cluster.nodes.map((node) => node.restart()));
  await progress();
  await Promise.all(tellers.map((kill) => kill()));
  expect(crashes).toEqual([]);

  // A last batch may still land, so the accounts are read as of one moment, and the log up to that moment.
  const final = await app.transaction((tx) => Promise.all(ids.map((id) => tx.load(Account, id))));
  expect(final.reduce((sum, { state }) => sum + state.balance, 0)).toBe(ACCOUNTS * OPENING);
  const events = (await eventsIn(app))
    .slice(ACCOUNTS)
    .filter(({ aggregateId, version }) => version <= final[aggregateId].version);

  const held = ids.map(() => OPENING);
  const stored = new Map();
  for (let at = 0; at < events.length; at += 2) {
    const { causationId, transactionId } = events[at];
    const { from, to, amount } = orders.get(causationId);
    expect(events.slice(at, at + 2)).toMatchObject([
      { type: "Deposited", aggregateId: to, data: { amount } },
      { type: "Withdrawn", aggregateId: from, data: { amount }, causationId, transactionId },
    ]);
    held[to] += amount;
    held[from] -= amount;
    expect(held[from], `account ${from} after ${causationId}`).toBeGreaterThanOrEqual(0);
    expect(stored.has(causationId), `${causationId} is stored twice`).toBe(false);
    stored.set(causationId, held[from]);
  }
  expect(final.map(({ state }) => state.balance)).toEqual(held);
  for (const [id, { left }] of answers) expect(stored.get(id), `what ${id} left`).toBe(left);
  const rejected = [...answers.values()].filter((answer) => answer.rejected).length;
  expect(Math.min(stored.size, rejected)).toBeGreaterThan(100);
  console.log({ stored: stored.size, rejected, tellers: hired, retries });
});

test("a single server that is killed while it stores a batch comes back with all of it or none", {
  timeout: 120_000,
}, async () => {
  const server = await startServer();
  onTestFinished(() => server.stop());
  const app = await openApp({ servers: server.url, timeoutMs: 30_000 });
  const [ids, rounds] = [range(300), range(8)];
  const noteAll = (round) => (tx) => Promise.all(ids.map((id) => tx.execute(Journal, `${id}`, "note", [round])));
  const watcher = await connectNats({ servers: server.url, maxReconnectAttempts: -1, reconnectTimeWait: 20 });
  onTestFinished(() => watcher.close());

  for (const round of rounds) {
    // The server stores the batch a message at a time, once it has the last. Each round kills it later in that work.
    const last = watcher.subscribe(`contrail.*.events.journal.${ids.at(-1)}`, { max: 1 });
    await vi.waitFor(() => watcher.flush(), { timeout: 30_000 });
    const storing = app.transaction(noteAll(round));
    await last[Symbol.asyncIterator]().next();
    await setTimeout(2 ** round);
    await server.kill();
    await Promise.all([server.restart(), storing]);
  }
  const stored = (await eventsIn(app)).map(({ aggregateId, data }) => `${data}/${aggregateId}`);
  expect(stored).toEqual(rounds.flatMap((round) => ids.map((id) => `${round}/${id}`)));
});
