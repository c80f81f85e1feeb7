import { randomBytes } from "node:crypto";
import { connect as connectNats } from "@nats-io/transport-node";
import { startCluster } from "contrail-es/server";
import { expect, onTestFinished, test, vi } from "vitest";
import { changeEmail, ownerOf, User } from "../../packages/aggregate/test/claims/fixtures.js";
import { range } from "../../packages/aggregate/test/transactions/fixtures.js";
import { newNamespace, openApp } from "../support/apps.js";

const USERS = range(12).map((number) => `user-${number}`);
const ADDRESSES = range(8).map((number) => `${number}@example.com`);
const TRANSIENT = ["UNAVAILABLE", "OUTCOME_UNKNOWN", "VERSION_CONFLICT", "TIMEOUT"];

test("on 3 replicas, each address has one owner while changes race forgets and leaders are killed", {
  timeout: 300_000,
}, async () => {
  let seed = Number(process.env.SEED ?? 1);
  const oneOf = (items) => {
    seed = (seed * 48_271) % 2_147_483_647;
    return items[seed % items.length];
  };
  const cluster = await startCluster();
  onTestFinished(() => cluster.stop());
  const encryption = { masterKey: randomBytes(32) };
  const options = { servers: cluster.urls, namespace: newNamespace(), replicas: 3, encryption, timeoutMs: 20_000 };
  const apps = [await openApp(options), await openApp(options), await openApp(options)];
  const connection = await connectNats({ servers: cluster.urls, maxReconnectAttempts: -1, reconnectTimeWait: 100 });
  onTestFinished(() => connection.close());
  const leaderOf = (stream) =>
    vi.waitFor(
      async () => {
        const info = await connection.request(`$JS.API.STREAM.INFO.${stream}-${options.namespace}`);
        return cluster.nodes.find(({ name }) => name === info.json().cluster?.leader) ?? expect.unreachable();
      },
      { timeout: 60_000 },
    );

  const counts = { changed: 0, taken: 0, forgotten: 0 };
  async function untilSettled(call) {
    for (;;) {
      try {
        return await call();
      } catch (error) {
        if (!TRANSIENT.includes(error.code)) throw error;
      }
    }
  }
  async function act(app) {
    const user = oneOf(USERS);
    if (oneOf(range(5)) === 0) return untilSettled(() => app.forget(user)).then(() => counts.forgotten++);
    const [callback, commandId] = [changeEmail(user, oneOf(ADDRESSES)), crypto.randomUUID()];
    try {
      await untilSettled(() => app.transaction(callback, { commandId }));
      counts.changed++;
    } catch (error) {
      if (error.reason !== "taken") throw error;
      counts.taken++;
    }
  }
  async function race(callsEach) {
    await Promise.all(
      range(9).map(async (caller) => {
        for (const _ of range(callsEach)) await act(apps[caller % apps.length]);
      }),
    );
  }
  /** The users' readable addresses and the claims must be the same pairs. A new app has nothing cached. */
  async function check() {
    const fresh = await untilSettled(() => openApp(options));
    const users = await untilSettled(() => Promise.all(USERS.map((id) => fresh.aggregate(User).load(id))));
    const held = users.flatMap(({ state: { email } }, at) => (typeof email === "string" ? [[email, USERS[at]]] : []));
    for (const app of [fresh, ...apps]) {
      const owners = await untilSettled(() => Promise.all(ADDRESSES.map((address) => ownerOf(app, address))));
      expect(owners.flatMap((owner, at) => (owner ? [[ADDRESSES[at], owner]] : []))).toEqual(held.sort());
    }
    await fresh.close();
  }

  for (const stream of ["contrail-events", "KV_contrail-keys"]) {
    for (const _ of range(10)) await race(3).then(check);
    const victim = await leaderOf(stream);
    await Promise.all([race(12), act(apps[0]).then(() => victim.kill())]);
    await check();
    await victim.restart();
  }
  for (const count of Object.values(counts)) expect(count).toBeGreaterThan(50);
});
