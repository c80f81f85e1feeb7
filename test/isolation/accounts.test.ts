import { jetstreamManager } from "@nats-io/jetstream";
import { connect as connectNats } from "@nats-io/transport-node";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { PATIENT } from "../../packages/cli/test/contrail.js";
import { Account } from "../support/account.js";
import { collect, openApp } from "../support/apps.js";
import { needs } from "../support/needs.js";
import { cli, securedServer, userEntry, violationsIn } from "./secured.js";

needs("openssl");

let nats: Awaited<ReturnType<typeof securedServer>>;

beforeAll(async () => {
  const account = async (name: string, jetstream: string, namespaces: string[]) => {
    const users = namespaces.map((namespace) => userEntry(namespace, ["-n", namespace]));
    const entries = await Promise.all([userEntry(`${name}-operator`), ...users]);
    return `${name}: { jetstream: ${jetstream}, users: [${entries.join(",\n")}] }`;
  };
  const accounts = await Promise.all([
    account("one", "{ max_file: 1GB }", ["bank", "shop", "neighbour"]),
    account("two", "{ max_file: 256KB }", ["stranger"]),
  ]);
  nats = await securedServer(`accounts {\n${accounts.join("\n")}\n}`);
  for (const name of ["bank", "shop", "neighbour"]) await cli(["create"], nats.env("one-operator", name));
  await cli(["create"], nats.env("two-operator", "stranger"));
});
afterAll(() => nats.stop());

async function plain(user: string) {
  const connection = await connectNats({ ...nats.login(user), inboxPrefix: `contrail.${user}.inbox` });
  onTestFinished(() => connection.close());
  return connection;
}

test("a namespace of the same name in another account is another namespace, even to a user with every right", async () => {
  const other = await openApp({ ...nats.login("two-operator"), namespace: "bank" });
  const heard: unknown[] = [];
  await other.bus.subscribe(">", ({ data }) => void heard.push(data), { reply: false });
  const app = await openApp({ ...nats.login("bank"), namespace: "bank" });
  await app.bus.publish("news", "theirs");
  await app.aggregate(Account).execute("a", "deposit", { amount: 1 });
  expect(violationsIn(nats.log)).toEqual([]);
  expect(await collect(other.store.readAll())).toEqual([]);
  await other.bus.publish("end", "own");
  await expect.poll(() => heard, PATIENT).toEqual(["own"]);
});

test("permissions do not check a reply subject, so only an account keeps a misdirected reply out of a log", async () => {
  const manager = await jetstreamManager(await plain("one-operator"));
  for (const user of ["stranger", "neighbour"]) {
    const connection = await plain(user);
    const subject = `$JS.API.STREAM.INFO.contrail-events-${user}`;
    connection.publish(subject, "", { reply: `contrail.shop.events.from.${user}` });
    await connection.request(subject, "", { timeout: 20_000 });
  }
  const stored = async () =>
    (await manager.streams.info("contrail-events-shop", { subjects_filter: ">" })).state.subjects;
  await expect.poll(stored, PATIENT).toEqual({ "contrail.shop.events.from.neighbour": 1 });
});

test("an account that has used up its storage does not stop another", async () => {
  const full = await openApp({ ...nats.login("stranger"), namespace: "stranger" });
  const fill = async () => {
    for (let id = 0; id < 10; id++)
      await full.store.append("note", `${id}`, [{ type: "Noted", data: "x".repeat(100_000) }], { expectedVersion: 0 });
  };
  await expect(fill()).rejects.toMatchObject({ code: "LIMIT_EXCEEDED" });
  const app = await openApp({ ...nats.login("neighbour"), namespace: "neighbour" });
  expect((await app.aggregate(Account).execute("a", "deposit", { amount: 1 })).version).toBe(1);
});
