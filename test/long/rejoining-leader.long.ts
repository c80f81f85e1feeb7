import { connect } from "@nats-io/transport-node";
import { defineProjection } from "contrail-es";
import { expect, test } from "vitest";
import { SERVERS, Servers } from "../../faults/servers.js";
import { Account } from "../support/account.js";
import { newNamespace, openApp, recordingLogger } from "../support/apps.js";

const Deposits = defineProjection({
  name: "deposits",
  from: [Account],
  key: (event) => event.aggregateId,
  initial: () => 0,
  on: { Deposited: (count) => count + 1 },
});

/**
 * Cuts off a leader, writes past it, and lets one follower reach it again while apps read there. Gives what they read,
 * and how often the deposed leader was the one to answer a plain NATS client beside them.
 */
async function readWhileRejoining(servers, streamOf) {
  const { urls } = servers.cluster;
  const namespace = newNamespace();
  const stream = streamOf(namespace);
  const open = async (server) => {
    const app = await openApp({ namespace, servers: urls[server], ignoreClusterUpdates: true, timeoutMs: 30_000 });
    return {
      app,
      accounts: app.aggregate(Account, { cacheSize: 0, snapshots: false }),
      view: await app.project(Deposits),
    };
  };

  // A server that is cut off answers reads only for as long as it also takes itself for the leader of the metadata.
  const { server: old } = await servers.metaLeader(0);
  const others = SERVERS.filter((server) => server !== old);
  const apps = [await open(others[0]), await open(others[1])];
  const deposit = async (id) => {
    const written = await apps[0].accounts.execute(id, "deposit", { amount: 1 });
    await apps[0].view.get(id, { after: written.position });
    return written.position;
  };
  await deposit("old");
  const leader = async () => (await servers.leaderOf(stream, others[0]))?.server;
  const handOver = async () => {
    if ((await leader()) !== old) await servers.stepDown(stream, old, old);
    return leader();
  };
  await expect.poll(handOver, { interval: 500, timeout: 30_000 }).toBe(old);

  const heal = others.map((other) => servers.injectBetween(old, other, { cut: true }));
  await deposit("old");
  const after = await deposit("new");
  await expect.poll(leader, { timeout: 30_000 }).toBeOneOf(others);
  const follower = others.indexOf(await leader()) === 0 ? 1 : 0;
  const { accounts, view } = apps[follower];

  const plain = await connect({ servers: urls[others[follower]] });
  const ask = async (operation, query) =>
    (await plain.request(`$JS.API.STREAM.${operation}.${stream}`, JSON.stringify(query))).json();
  const { last_seq } = (await ask("INFO", {})).state;
  const reads = {
    "load old": async () => (await accounts.load("old")).version,
    "load new": async () => (await accounts.load("new")).version,
    "view old": () => view.get("old", { after }),
    "view new": () => view.get("new", { after }),
  };

  const seen = new Set();
  let deposedAnswers = 0;
  const end = performance.now() + 4_000;
  const repeat = async (step) => {
    while (performance.now() < end) await step();
  };
  heal[follower]();
  await Promise.all([
    repeat(async () => {
      const answer = await ask("MSG.GET", { seq: last_seq, next_by_subj: ">" }).catch(() => undefined);
      if (answer?.error?.err_code === 10037) deposedAnswers++;
    }),
    ...[1, 2, 3].flatMap(() =>
      Object.entries(reads).map(([name, read]) => repeat(async () => seen.add(`${name}: ${await read()}`))),
    ),
  ]);
  await Promise.all([plain.close(), ...apps.map(({ app }) => app.close())]);
  return { seen: [...seen].sort(), deposedAnswers };
}

test.each([
  ["log", (namespace) => `contrail-events-${namespace}`],
  ["views", (namespace) => `KV_contrail-views-${namespace}`],
])(
  "no read is stale while a deposed leader of the %s answers beside the true one",
  async (_, streamOf) => {
    // It may step down by itself before the others have elected theirs, and then nothing was shown.
    let deposedAnswers = 0;
    for (let round = 0; round < 5 && deposedAnswers < 10; round++) {
      const servers = await Servers.start(recordingLogger());
      const result = await readWhileRejoining(servers, streamOf).finally(() => servers.stop());
      expect(result.seen).toEqual(["load new: 1", "load old: 2", "view new: 1", "view old: 2"]);
      deposedAnswers += result.deposedAnswers;
    }
    expect(deposedAnswers).toBeGreaterThanOrEqual(10);
  },
  300_000,
);
