import { connect as connectNats } from "@nats-io/transport-node";
import { connect } from "contrail-es";
import { startCluster } from "contrail-es/server";
import { expect, test } from "vitest";
import { Account } from "../support/account.js";

const namespace = "large";
const ROUNDS = 20;

test("on three replicas, scattered histories load right from the log and from copies, also with a server down", async () => {
  await using cluster = await startCluster({ sync: false });
  const open = (servers) => connect({ servers, namespace, replicas: 3, timeoutMs: 30_000 });
  {
    await using app = await open(cluster.urls);
    const append = (type, id, data) =>
      app.store.append(type, id, [{ type: "Deposited", data }], { expectedVersion: "any" });
    for (let round = 0; round < ROUNDS; round++) {
      await app.aggregate(Account).execute("commanded", "deposit", { amount: 1 });
      await append("account", "appended", { amount: 1 });
      for (let count = 0; count < 2; count++) await append("filler", "a", "x".repeat(950_000));
    }
  }

  const manager = await connectNats({ servers: cluster.urls });
  const { cluster: group } = (await manager.request(`$JS.API.STREAM.INFO.contrail-events-${namespace}`)).json();
  await manager.close();
  const leader = cluster.nodes.find(({ name }) => name === group.leader);

  /** Loads in a new process, and counts the gets by sequence. */
  async function coldLoad(id, beforeLoad = async () => {}) {
    await using app = await open(leader.url);
    await beforeLoad();
    const watcher = await connectNats({ servers: leader.url });
    const gets = new Set();
    const callback = (_, get) => void gets.add(/"seq":(\d+)/.exec(get.string())?.[1]);
    for (const api of ["DIRECT.GET", "STREAM.MSG.GET"])
      watcher.subscribe(`$JS.API.${api}.contrail-events-${namespace}`, { callback });
    await watcher.flush();
    const { state } = await app.aggregate(Account).load(id);
    await watcher.flush();
    await watcher.close();
    expect(state.balance).toBe(ROUNDS);
    return gets.size;
  }

  expect(await coldLoad("commanded")).toBeLessThanOrEqual(3);
  const follower = cluster.nodes.find((node) => node !== leader);
  expect(await coldLoad("appended", () => follower.kill())).toBeGreaterThanOrEqual(ROUNDS - 1);
  // The bucket may have to elect a leader before it takes the copy.
  await expect.poll(() => coldLoad("appended"), { timeout: 60_000 }).toBeLessThanOrEqual(3);
}, 120_000);
