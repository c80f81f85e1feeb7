import { deepStrictEqual } from "node:assert";
import { once } from "node:events";
import { copyFileSync, mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { consumeFeed, createHandler, fileOffsets, toNodeListener } from "contrail-es/http";
import { manualClock } from "contrail-es/testing";
import { describe, expect, onTestFinished, test } from "vitest";
import { on } from "../../packages/cli/test/contrail.js";
import { usePostgres } from "../../packages/postgres-views/test/database.js";
import { collect, newNamespace } from "../support/apps.js";
import { logWithHole } from "./hole.js";
import { fixturesOf, VERSIONS } from "./load.js";

const postgres = usePostgres();

describe.each(VERSIONS)("what format %s stored", async (version) => {
  const { domain, load, path, read } = await fixturesOf(version);
  const { Account, Person, Speaker, evolved, projected, longWord } = domain;

  /** Fails if opening and using the fixtures made the app warn, as it does when it passes over what it cannot read. */
  async function open(options = {}) {
    const loaded = await load(options);
    const app = await loaded.open();
    onTestFinished(() => expect(loaded.complaints()).toEqual([]));
    return app;
  }
  const say = async (app, word) => (await app.aggregate(Speaker).execute("1", "say", { word })).events[0].position;

  test("commits open whole, with their rich values, in JSON and in a codec", async () => {
    const { store } = await open();
    const [plain, empty, packed] = await collect(store.read("note", "a.*> é"));
    for (const event of [plain, packed]) {
      deepStrictEqual([event.data, event.metadata, event.time], [domain.rich, domain.metadata, domain.began]);
      expect(event).toMatchObject({ type: "Noted", schemaVersion: 2, correlationId: "talk", causationId: "cause" });
    }
    expect(empty).toMatchObject({ type: "Empty", data: undefined, metadata: {}, schemaVersion: 1, version: 2 });
    const exported = read("export.jsonl")
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line));
    const visible = exported.filter(({ aggregateType }) => !/^\$(transaction|forgotten)/.test(aggregateType));
    expect((await collect(store.readAll())).map(({ id }) => id)).toEqual(visible.map(({ id }) => id));
  });

  test("links find a history with no scan, and it goes on", async () => {
    const { open, connection } = await load();
    const app = await open();
    const scans = connection.subscribe(`$JS.API.CONSUMER.CREATE.contrail-events-${domain.namespace}.>`);
    await connection.flush();
    const outcome = await app.aggregate(Account, { snapshots: false }).execute("eu.42", "move", { cents: 1n });
    expect(outcome).toMatchObject({ version: 20, state: { cents: 178n } });
    expect(evolved).toHaveLength(20);
    await connection.flush();
    expect(scans.getReceived()).toBe(0);
    await collect(app.store.readAll());
    await connection.flush();
    expect(scans.getReceived()).toBeGreaterThan(0);
  });

  test("a snapshot spares the replay, and knows the commands before it", async () => {
    const accounts = (await open()).aggregate(Account, { snapshots: { every: 17 } });
    const { state } = await accounts.load("eu.42", { version: 17 });
    expect(state).toEqual({ cents: 170n, limit: Infinity, last: { cents: 10n }, again: { cents: 10n } });
    // The first snapshot that an app uses is checked against a replay.
    expect(evolved.splice(0)).toHaveLength(17);
    const { state: restored } = await accounts.load("eu.42", { version: 17 });
    expect(restored).toEqual(state);
    expect(restored.again).toBe(restored.last);
    expect((await accounts.load("eu.42")).state.cents).toBe(177n);
    expect(evolved).toEqual([18, 19]);
    expect((await accounts.execute("eu.42", "move", { cents: 10n }, { commandId: "pay-2" })).version).toBe(2);
  });

  test("a receipt answers the repeat of its transaction", async () => {
    const app = await open();
    const head = await app.store.head();
    expect(await domain.transfer(app)).toEqual([177n, 3n]);
    expect(await app.store.head()).toBe(head);
    const [debit, credit] = (await collect(app.store.readAll())).filter((event) => event.transactionId);
    expect([debit.aggregateId, credit.aggregateId, credit.transactionId]).toEqual(["eu.42", "é", debit.transactionId]);
  });

  test("keys open sealed fields and snapshots, and who was forgotten stays so", async () => {
    const app = await open();
    const persons = app.aggregate(Person, { snapshots: { every: 1 } });
    await persons.load("kept", { version: 1 });
    // That was the check of the first snapshot against a replay.
    expect(evolved.splice(0)).toEqual([1]);
    expect((await persons.load("kept")).state).toEqual({ email: "kept@example.com" });
    expect(evolved).toEqual([]);
    expect((await persons.load("gone")).state).toEqual({ email: null });
    const emails = async () =>
      (await collect(app.store.readAll({ aggregateTypes: ["person"] }))).map(({ data }) => data.email);
    expect(await emails()).toEqual(["kept@example.com", { $forgotten: true }]);
    await app.forget("kept");
    expect(await emails()).toEqual([{ $forgotten: true }, { $forgotten: true }]);
  });

  test("a subscription resumes at its checkpoints, and retries its dead letter", async () => {
    const app = await open();
    const heard = [];
    const Said = ({ data }) => heard.push(data.word);
    const listener = await app.subscribe({ name: "listener", from: [Speaker], on: { Said } });
    await listener.waitFor(await say(app, "new"));
    expect((await listener.status()).partitions).toHaveLength(2);
    const letters = await listener.deadLetters.list();
    expect(letters).toMatchObject([
      { eventType: "Said", error: "It is rude.", attempts: 1, parkedAt: expect.any(Date) },
    ]);
    expect(await listener.deadLetters.retry(letters[0].id)).toBe(true);
    expect(heard).toEqual(["new", "rude"]);
  });

  async function checkView(app, view) {
    const after = await say(app, "a.b");
    expect(await view.get("a.b", { after })).toEqual({ count: 3n, word: "a.b" });
    for (const word of [longWord, "\0"]) expect(await view.get(word)).toEqual({ count: 1n, word });
    expect((await view.list()).documents.map(({ key }) => key).sort()).toEqual(["\0", "a.b", longWord]);
    expect(projected).toEqual(["a.b"]);
  }

  test("a view in KV goes on without a rebuild", async () => {
    const app = await open();
    await checkView(app, await app.project(domain.words("words")));
  });

  test("a tombstone keeps a deleted document from coming back when events are delivered again", async () => {
    // As a crash leaves it that comes between the first documents and their checkpoint.
    const app = await open({
      change({ subject, body }) {
        if (!/views.*\.checkpoint\.0$/.test(subject)) return body;
        return JSON.stringify({ ...JSON.parse(body), position: "00000000000000-0000", eventId: undefined });
      },
    });
    await checkView(app, await app.project(domain.words("words")));
  });

  test("a view in PostgreSQL goes on without a rebuild", async () => {
    const { pool, storage } = postgres.open({ schema: "contrail" });
    await pool.query(`DROP SCHEMA IF EXISTS contrail CASCADE; ${read("postgres.sql")}`);
    const app = await open();
    await checkView(app, await app.project(domain.words("rows"), { storage }));
  });

  test("PostgreSQL tables of a newer format say to upgrade", async () => {
    const { pool, storage } = postgres.open({ schema: "contrail" });
    await pool.query(`DROP SCHEMA IF EXISTS contrail CASCADE; ${read("postgres.sql")}`);
    await pool.query("UPDATE contrail.view_format SET version = 99");
    const app = await (await load()).open();
    const reading = app.project(domain.words("rows"), { storage }).then((view) => view.get("a.b"));
    await expect(reading).rejects.toMatchObject({
      code: "UNSUPPORTED_FORMAT",
      message: expect.stringMatching(/Upgrade/),
    });
  });

  test("workflows have their states, and their timers fire once", async () => {
    const app = await open();
    const at = (ms) => new Date(domain.began.getTime() + ms);
    const clock = manualClock(at(2_000));
    const [welcome, fine] = [await app.workflow(domain.Welcome, { clock }), await app.workflow(domain.Fine, { clock })];
    expect(await welcome.load("kept")).toEqual({ state: { plan: "free" }, version: 1, timers: { gift: at(60_000) } });
    const steps = ["banned", "short", "reminded"];
    expect(await fine.load("rude")).toEqual({ state: { steps }, version: 4, timers: { remind: at(61_000) } });
    expect((await fine.list({ status: "running" })).instances).toMatchObject([{ key: "rude", version: 4 }]);

    // Past the old checkpoints, so both are running by then.
    const position = await say(app, "new");
    await Promise.all([welcome.waitFor(position), fine.waitFor(position)]);
    await clock.advance(60_000);
    const cents = async (id) => (await app.aggregate(Account).load(id)).state.cents;
    expect(await Promise.all(["kept", "gone", "reminders"].map(cents))).toEqual([5n, 5n, 2n]);
  });

  test("a lease keeps its node listed and its election won", async () => {
    const { cluster } = await open();
    const owner = expect.stringMatching(/^fixture\//);
    expect(await cluster.members()).toEqual([{ nodeId: "first", owner, aggregates: ["account"], actors: [] }]);
    expect(await cluster.leaders()).toMatchObject([{ name: "chair", owner }]);
  });

  test("a witness shows up a log that was set back", async () => {
    const { open } = await load({ only: ["snapshots"] });
    await expect(open()).rejects.toMatchObject({ code: "LOG_REPLACED" });
  });

  test("an accepted loss lets a log with a hole be read", async () => {
    async function idsIn(metadata) {
      const namespace = newNamespace();
      const { open, connection } = await load({ namespace, only: [] });
      await logWithHole(connection, namespace, metadata);
      return (await collect((await open()).store.readAll())).map(({ aggregateId }) => aggregateId);
    }
    await expect(idsIn({})).rejects.toMatchObject({ code: "CORRUPT_HISTORY" });
    expect(await idsIn({ "contrail.loss": read("loss.json") })).toEqual(["1", "3"]);
  });

  test("a feed consumer resumes at its offset", async () => {
    const handler = createHandler(await open(), { aggregates: [Speaker], feed: true });
    const server = createServer(toNodeListener(handler)).listen(0, "127.0.0.1");
    await once(server, "listening");
    const folder = mkdtempSync(join(tmpdir(), "contrail-offset-"));
    onTestFinished(() => {
      server.close().closeAllConnections();
      rmSync(folder, { recursive: true });
    });
    copyFileSync(path("feed.offset"), join(folder, "offset"));
    const versions = [];
    await using consumer = consumeFeed({
      url: `http://127.0.0.1:${server.address().port}/events`,
      offsets: fileOffsets(join(folder, "offset")),
      onEvent: ({ version }) => versions.push(version),
    });
    await expect.poll(() => consumer.status().state, { timeout: 30_000, interval: 10 }).toBe("live");
    expect(versions).toEqual([5, 6]);
  });

  test("an export imports as the log that it was taken of", async () => {
    const [original, copy] = [newNamespace(), newNamespace()];
    const apps = [await (await load({ namespace: original })).open()];
    const { open } = await load({ namespace: copy, only: ["keys"] });
    expect(await on(copy)("import", path("export.jsonl"))).toMatchObject({ code: 0 });
    apps.push(await open());
    const [before, after] = await Promise.all(apps.map(({ store }) => collect(store.readAll())));
    deepStrictEqual(after, before);
    expect(await on(original)("verify")).toMatchObject({ code: 0 });
  });
});
