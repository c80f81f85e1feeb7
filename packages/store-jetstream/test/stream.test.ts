import { startServer } from "contrail-es/server";
import { expect, inject, test } from "vitest";
import { Account } from "../../../test/support/account.js";
import { collect, openApp } from "../../../test/support/apps.js";
import { startProxy } from "../../../test/support/proxy.js";
import { on } from "../../cli/test/contrail.js";
import { administer, note, range } from "./admin.js";

const refusal = (code, text = "") => ({ code, message: expect.stringContaining(text) });
const dataOf = async (events) => (await collect(events)).map(({ data }) => data);

test.each([
  [{ retention: "interest" }, "retention"],
  [{ retention: "workqueue" }, "retention"],
  [{ storage: "memory" }, "storage"],
  [{ max_age: 3_600e9 }, "max_age"],
  [{ max_msgs: 10 }, "max_msgs"],
  [{ max_bytes: 100_000 }, "max_bytes"],
  [{ max_msgs_per_subject: 5, discard: "new" }, "max_msgs_per_subject"],
  [{ allow_rollup_hdrs: true }, "allow_rollup_hdrs"],
  [{ allow_msg_ttl: true }, "allow_msg_ttl"],
  [{ persist_mode: "async" }, "persist_mode"],
  [{ no_ack: true }, "no_ack"],
  [{ subject_transform: { src: ">", dest: "moved.>" } }, "subject_transform"],
  [{ subjects: undefined }, "subjects"],
])("a stream with %j is refused and left as it is", async (config, setting) => {
  const { namespace, makeStream, info } = await administer();
  await makeStream(config);
  const before = (await info()).config;
  await expect(openApp({ namespace })).rejects.toMatchObject(refusal("MISCONFIGURED", setting));
  expect((await info()).config).toEqual(before);
});

test("apps that adopt a hand-made stream at once agree on it, and keep its settings", async () => {
  const { namespace, makeStream, info } = await administer();
  await makeStream({ compression: "s2", metadata: { owner: "ops" } });
  const apps = await Promise.all(range(5).map(() => openApp({ namespace })));
  await Promise.all(apps.map((app) => note(app, "1", 1)));
  expect(await apps[0].store.version("note", "1")).toBe(5);
  expect((await info()).config).toMatchObject({ compression: "s2", allow_direct: true, metadata: { owner: "ops" } });
  await expect(openApp({ namespace, replicas: 3 })).rejects.toMatchObject(refusal("MISCONFIGURED", "1 replicas"));
});

async function expectToFillUp(app) {
  let stored = 0;
  const fill = async () => {
    for (; stored < 50; stored++) await note(app, "1", "x".repeat(100_000));
  };
  await expect(fill()).rejects.toMatchObject(refusal("LIMIT_EXCEEDED", "full"));
  expect(stored).toBeGreaterThan(0);
  expect(await collect(app.store.read("note", "1"))).toHaveLength(stored);
}

test.each([
  [1, inject("natsUrl")],
  [3, inject("clusterUrls")],
])("a full stream on %i replicas refuses writes and keeps what it has", async (num_replicas, servers) => {
  const { namespace, makeStream } = await administer(servers);
  await makeStream({ max_bytes: 500_000, discard: "new", num_replicas });
  await expectToFillUp(await openApp({ servers, namespace }));
});

test("a full server refuses writes and keeps what it has", async () => {
  await using server = await startServer({ sync: false, config: "jetstream { max_file_store: 1MB }" });
  await expectToFillUp(await openApp({ servers: server.url }));
});

async function expectReplaced(app) {
  const calls = [
    () => note(app, "1", "late"),
    () => note(app, "new", "late", { expectedVersion: 0 }),
    () => app.aggregate(Account).execute("a", "deposit", { amount: 1 }),
    () => app.store.version("note", "1"),
    () => collect(app.store.readAll()),
  ];
  for (const call of calls) await expect(call()).rejects.toMatchObject(refusal("LOG_REPLACED"));
}

test.each([
  [1, inject("natsUrl")],
  [3, inject("clusterUrls")],
])("an app whose stream on %i replicas is deleted fails and creates nothing", async (_, servers) => {
  const { namespace, manager, name, info } = await administer(servers);
  const app = await openApp({ servers, namespace });
  await note(app, "1", 1);
  await manager.streams.delete(name);
  await expectReplaced(app);
  await expect(info()).rejects.toThrow("stream not found");
});

test.each(["connected", "disconnected"])(
  "an app leaves alone a log that replaced its own while it was %s",
  async (state) => {
    const { namespace, manager, name } = await administer();
    await using proxy = await startProxy(inject("natsUrl"));
    const app = await openApp({ servers: proxy.url, namespace });
    await note(app, "1", "old");
    proxy.refuse(state === "disconnected");
    await manager.streams.delete(name);
    await on(namespace)("accept-loss", "--yes");
    const successor = await openApp({ namespace });
    // The same sequence as before, so that the guard alone would let a write through.
    await note(successor, "1", "new");
    proxy.refuse(false);
    await expectReplaced(app);
    expect(await dataOf(successor.store.readAll())).toEqual(["new"]);
  },
);

test.each([1, 3])("a log without its commit %i is corrupt to both kinds of read", async (sequence) => {
  const { namespace, manager, name, makeStream } = await administer();
  await makeStream();
  const app = await openApp({ namespace });
  for (const n of range(5)) await note(app, "1", n);
  await manager.streams.deleteMessage(name, sequence);
  await expect(collect(app.store.read("note", "1"))).rejects.toMatchObject(
    // Whichever notices first: the read, or the check of the whole log.
    { code: "CORRUPT_HISTORY", message: expect.stringMatching(`breaks at version ${sequence}|lacks 1 commit`) },
  );
  const error = await collect(app.store.readAll()).catch((thrown) => thrown);
  expect(error).toMatchObject(refusal("CORRUPT_HISTORY", `sequence ${sequence}`));
  expect(await dataOf(app.store.readAll({ after: error.position }))).toEqual(range(5).slice(sequence));
});

test("a log without its last commit is corrupt to a read of the whole", async () => {
  const { namespace, manager, name, makeStream } = await administer();
  await makeStream();
  const app = await openApp({ namespace });
  for (const n of range(3)) await note(app, "1", n);
  await manager.streams.deleteMessage(name, 3);
  await expect(collect(app.store.readAll())).rejects.toMatchObject(refusal("CORRUPT_HISTORY", "sequence 3"));
});

test.each([3, 1_000])("a log copied to sequences from %i reads whole and takes appends", async (first_seq) => {
  const [from, to] = await Promise.all([administer(), administer()]);
  const source = await openApp({ namespace: from.namespace });
  for (const n of range(80)) await note(source, `${n % 2}`, n);
  await to.makeStream({ first_seq });
  for (const n of range(80)) {
    const { subject, data } = await from.manager.streams.getMessage(from.name, { seq: n + 1 });
    await to.manager.jetstream().publish(subject.replace(from.namespace, to.namespace), data);
  }
  const copy = await openApp({ namespace: to.namespace });
  expect(await note(copy, "0", 80, { expectedVersion: 40 })).toMatchObject({ version: 41 });
  expect(await dataOf(copy.store.read("note", "0"))).toEqual(range(41).map((n) => 2 * n));
  expect(await dataOf(copy.store.readAll())).toEqual(range(81));
});
