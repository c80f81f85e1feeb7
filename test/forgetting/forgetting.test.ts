import { randomBytes } from "node:crypto";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { inspect } from "node:util";
import { jetstreamManager } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";
import { isForgotten, personal } from "contrail-es";
import { expect, inject, onTestFinished, test, vi } from "vitest";
import { on, PATIENT } from "../../packages/cli/test/contrail.js";
import { collect, newNamespace, openApp } from "../support/apps.js";
import { Club, club, Details, emailOf, FORGOTTEN, join, roster } from "./domain.mjs";
import { everythingIn } from "./scan.js";

const masterKey = randomBytes(32).toString("base64");
const open = (namespace, encryption = {}, more = {}) =>
  openApp({ namespace, encryption: { masterKey, ...encryption }, ...more });
const stateIn = async (app) => (await app.aggregate(Club).load("chess")).state;
const MISCONFIGURED = { code: "MISCONFIGURED" };
const ONLY_BOB = { ada: FORGOTTEN, bob: emailOf("bob") };

function mapStore() {
  const records = new Map();
  return {
    read: async (name) => records.get(name),
    write: async (name, value, revision) =>
      (records.get(name)?.revision ?? 0) === revision && Boolean(records.set(name, { value, revision: revision + 1 })),
    names: async () => [...records.keys()],
  };
}

test("forgetting leaves nothing in snapshots, views, dead letters, logs or another app's cache", async () => {
  const [namespace, told] = [newNamespace(), []];
  const keep = (...all) => told.push(inspect(all, { depth: 9 }));
  const app = await open(namespace, {}, { logger: { debug: keep, info: keep, warn: keep, error: keep } });
  const other = await open(namespace, { cacheMs: 100 });
  app.aggregate(Club, { snapshots: { every: 1 } });
  const view = await app.project(roster());
  const refuse = ({ data }) => Promise.reject(new Error(`No mail for ${data.email}`));
  const mail = await app.subscribe({ name: "mail", from: [Club], on: { Joined: refuse }, onError: () => "park" });
  await join(app, "ada");
  const joined = await join(app, "bob");
  await Promise.all([view.waitFor(joined.position), mail.waitFor(joined.position)]);
  const scan = () => everythingIn(inject("natsUrl"), namespace);
  await vi.waitFor(async () => expect(await scan()).toMatch(/contrail-snapshots.*"sealed"/), PATIENT);
  expect(await scan()).toContain(emailOf("ada"));
  expect((await stateIn(other)).ada).toBe(emailOf("ada"));

  const { position } = await app.forget("ada");
  expect(await stateIn(app)).toEqual(ONLY_BOB);
  expect(await view.get("chess", { after: position })).toEqual({ ada: null, bob: emailOf("bob") });
  await vi.waitFor(async () => expect(await stateIn(other)).toEqual(ONLY_BOB), PATIENT);
  expect(await mail.deadLetters.list()).toHaveLength(2);
  expect(`${await scan()} ${told}`).not.toContain(emailOf("ada"));
});

test("a key bucket that was wiped is an error, to a running app and to the next", async () => {
  const namespace = newNamespace();
  const running = await open(namespace);
  await join(running, "ada");
  const connection = await connect({ servers: inject("natsUrl") });
  onTestFinished(() => connection.close());
  await (await jetstreamManager(connection)).streams.purge(`KV_contrail-keys-${namespace}`);
  const next = await open(namespace);
  await expect(stateIn(next)).rejects.toMatchObject(MISCONFIGURED);
  for (const app of [running, next]) {
    await expect(join(app, "bob", "go")).rejects.toMatchObject(MISCONFIGURED);
    await expect(app.forget("ada")).rejects.toMatchObject(MISCONFIGURED);
    await expect(app.rotateMasterKey()).rejects.toMatchObject(MISCONFIGURED);
  }
});

test.each([
  ["fails", () => Promise.reject(new Error("down"))],
  ["hangs", () => new Promise(() => {})],
])("a key store that %s is named as unavailable", async (_how, read) => {
  const keyStore = mapStore();
  const app = await open(newNamespace(), { keyStore });
  await join(app, "ada");
  keyStore.read = read;
  const error = await join(app, "bob", "chess", { timeoutMs: 300 }).catch((thrown) => thrown);
  expect(error).toMatchObject({ code: "UNAVAILABLE", message: expect.stringContaining("key store") });
});

test("a rotation that races a forget does not bring the key back, and shuts out the old master key", async () => {
  const [namespace, keyStore, next] = [newNamespace(), mapStore(), randomBytes(32)];
  const old = await open(namespace, { keyStore });
  for (const who of ["ada", "bob"]) await join(old, who);
  let forgetting: Promise<unknown> | undefined;
  const write = async (name, ...rest) => {
    if (name !== "index") forgetting ??= old.forget("ada");
    await forgetting;
    return keyStore.write(name, ...rest);
  };
  const app = await open(namespace, {
    masterKey: next,
    otherMasterKeys: [masterKey],
    keyStore: { ...keyStore, write },
  });
  expect(await app.rotateMasterKey()).toEqual({ rewrapped: 1 });
  expect(await stateIn(await open(namespace, { masterKey: next, keyStore }))).toEqual(ONLY_BOB);
  await expect(stateIn(old)).rejects.toMatchObject(MISCONFIGURED);
  await expect(join(old, "cy", "go")).rejects.toMatchObject(MISCONFIGURED);
});

test("a view refuses an encrypted field that its definition no longer marks", async () => {
  const namespace = newNamespace();
  await join(await open(namespace), "ada");
  const errors = [];
  const onError = ({ error }) => errors.push(error) && "retry";
  const view = await (await open(namespace)).project(roster(club(Details)), { onError });
  await vi.waitFor(() => expect(errors[0]).toMatchObject(MISCONFIGURED), PATIENT);
  expect(await view.get("chess")).toBeUndefined();
});

test("an old event stays its writer's subject's, whatever an upcast derives", async () => {
  const namespace = newNamespace();
  const writer = await open(namespace);
  for (const who of ["ada", "bob"]) await join(writer, who);
  const upcast = ({ who, email }) => ({
    who: `member-${who}`,
    email: isForgotten(email) ? email : email.toUpperCase(),
  });
  const app = await open(namespace);
  const view = await app.project(roster(club(undefined, { upcast: { Joined: [upcast] } })));
  const unknown = await app.forget("member-bob");
  expect(await view.get("chess", { after: unknown.position })).toHaveProperty("member-ada", "ADA@PRIVATE.EXAMPLE");
  const { position } = await app.forget("ada");
  expect(await view.get("chess", { after: position })).toEqual({
    "member-ada": null,
    "member-bob": "BOB@PRIVATE.EXAMPLE",
  });
});

test("an upcast's error is withheld if its event has personal fields, and told if not", async () => {
  const upcast = { Joined: [({ email }) => BigInt(email)] };
  const failure = async (Joined) => {
    const app = await open(newNamespace());
    await app.aggregate(club(Joined)).execute("chess", "join", { who: "ada", email: emailOf("ada") });
    return app
      .aggregate(club(Joined, { upcast }))
      .load("chess")
      .catch((error) => error);
  };
  const withheld = await failure(personal(Details, { fields: ["email"] }));
  expect(withheld).toMatchObject({
    code: "UNKNOWN_EVENT",
    message: expect.stringMatching(/SyntaxError at .*withheld/),
  });
  expect(inspect(withheld)).not.toContain(emailOf("ada"));
  expect((await failure(Details)).message).toContain(emailOf("ada"));
});

test("no error quotes a master key, or what a subject function threw", async () => {
  const subject = ({ data }) => String(BigInt(data.email));
  const clubs = (await open(newNamespace())).aggregate(club(personal(Details, { fields: ["email"], subject })));
  const attempts = [masterKey, [masterKey], { masterKey: `${masterKey}!` }].map((encryption) =>
    openApp({ encryption }),
  );
  attempts.push(clubs.execute("chess", "join", { who: "ada", email: emailOf("ada") }));
  for (const { reason } of await Promise.allSettled(attempts)) {
    expect(reason.code).toBe("INVALID_INPUT");
    for (const secret of [masterKey.slice(0, 16), emailOf("ada")]) expect(inspect(reason)).not.toContain(secret);
  }
});

test("without keys a field shows as encrypted, and with them an imported export reads", async () => {
  const [namespace, copy, keyStore] = [newNamespace(), newNamespace(), mapStore()];
  const app = await open(namespace, { keyStore });
  for (const who of ["ada", "bob"]) await join(app, who);
  await app.forget("ada");
  const [raw] = await collect((await openApp({ namespace })).store.readAll());
  expect(raw.data).toEqual({ who: "ada", email: { $encrypted: true } });
  expect((await on(namespace)("history", "club", "chess")).stdout).toContain('"email":{"$encrypted":true}');

  const { stdout } = await on(namespace)("export");
  expect(stdout).not.toContain("private.example");
  const folder = await mkdtemp(`${tmpdir()}/forgetting-`);
  onTestFinished(() => rm(folder, { recursive: true }));
  await writeFile(`${folder}/log.jsonl`, stdout);
  expect(await on(copy)("import", `${folder}/log.jsonl`)).toMatchObject({ code: 0 });
  expect(await on(copy)("verify")).toMatchObject({ code: 0 });
  expect(await stateIn(await open(copy, { keyStore }))).toEqual(ONLY_BOB);
  await expect((await open(copy)).forget("bob")).rejects.toMatchObject(MISCONFIGURED);
});
