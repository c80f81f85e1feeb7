import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { decode, encode } from "@msgpack/msgpack";
import { connect } from "nats";
import { expect, inject, onTestFinished, test } from "vitest";
import { Account } from "../support/account.js";
import { collect, newNamespace, openApp } from "../support/apps.js";
import { escaped, logReader, revived } from "./reader.js";

const page = readFileSync(new URL("../../docs/reference/format.md", import.meta.url), "utf8");
const msgpack = { name: "msgpack", encode, decode };
const any = { expectedVersion: "any" };

async function open() {
  const namespace = newNamespace();
  const app = await openApp({ namespace, codecs: [msgpack] });
  const connection = await connect({ servers: inject("natsUrl") });
  onTestFinished(() => connection.close());
  const manager = await connection.jetstreamManager();
  return { namespace, stream: `contrail-events-${namespace}`, app, manager, reader: logReader(manager, namespace) };
}

const withoutPositions = async (events) => (await collect(events)).map(({ position: _, ...event }) => event);

test("a reader that knows only the page sees the events that Contrail sees", async () => {
  const { namespace, app, reader } = await open();
  const packing = await openApp({ namespace, codec: msgpack });
  const data = {
    at: new Date(5),
    big: -(2n ** 70n),
    map: new Map([[new Date(6), new Set([1n, undefined])]]),
    binary: [new Uint8Array([0, 255]), Buffer.from("é")],
    gone: undefined,
    zero: -0,
  };
  const ids = ["plain_id-1", "a.b", "* >", "=2E", "100%", "naïve 🛩", "\r\n\0"];
  for (const [index, id] of ids.entries()) {
    const { store } = index % 2 ? packing : app;
    const events = [
      { type: "Rich", data },
      { type: "Bare" },
      { type: "Dated", data: new Date(7), schemaVersion: 3, commandId: "command-1" },
    ];
    await store.append("odd.type", id, events, any);
    const origin = { metadata: { seen: new Date(8) }, correlationId: "talk", causationId: "cause" };
    await store.append("odd.type", id, [{ type: "Caused", data: null }], { ...any, ...origin });
  }

  const events = await reader.all();
  expect(events).toStrictEqual(await withoutPositions(app.store.readAll()));
  expect(events.filter(({ type }) => type === "Rich")).toMatchObject(ids.map((aggregateId) => ({ aggregateId, data })));
  const [rich, bare] = events;
  expect(events.slice(0, 4).map((event) => [event.correlationId, event.causationId])).toEqual([
    [rich.id, rich.id],
    [rich.id, bare.id],
    [rich.id, "command-1"],
    ["talk", "cause"],
  ]);
  for (const id of ids) {
    expect(await reader.byLinks("odd.type", id)).toEqual(events.filter(({ aggregateId }) => aggregateId === id));
  }
});

test("that reader finds a history of three levels by its links", async () => {
  const { app, reader } = await open();
  const append = (id, data) => app.store.append("counter", id, Array(1 + (data % 2)).fill({ type: "Up", data }), any);
  for (let count = 0; count < 0x123; count++) await Promise.all([append("a", count), append("b", count)]);
  const events = await reader.byLinks("counter", "a");
  expect(events).toHaveLength(436);
  expect(events).toEqual(await withoutPositions(app.store.read("counter", "a")));
});

test("the page's example is byte for byte what is stored", async () => {
  const { namespace, stream, app, manager } = await open();
  const example = JSON.parse(/```json\n(.*?)```/s.exec(page)[1]);
  const [first, second] = example.events.map(({ id, time }) => ({ id, time: new Date(time) }));
  await app.store.append("account", "eu.42", [{ type: "Opened" }], { expectedVersion: 0 });
  const events = [
    { ...first, type: "Deposited", data: { cents: 1250n }, metadata: { channel: "web" }, commandId: "pay-7" },
    { ...second, type: "Frozen" },
  ];
  await app.store.append("account", "eu.42", events, { expectedVersion: 1 });

  const message = await manager.streams.getMessage(stream, { seq: 2 });
  expect(message.string()).toBe(JSON.stringify(example));
  expect(page).toContain(`\`${message.subject.replace(namespace, "bank")}\``);
  expect((await manager.streams.info(stream)).config).toMatchObject({
    subjects: [`contrail.${namespace}.events.>`],
    storage: "file",
    retention: "limits",
    discard: "new",
    deny_delete: true,
    deny_purge: true,
    allow_direct: true,
    allow_atomic: true,
    metadata: { "contrail.log": expect.any(String) },
  });
});

test("a snapshot has the key, checksum and fields that the page gives", async () => {
  const { namespace, stream, app, manager } = await open();
  const accounts = app.aggregate(Account, { snapshots: { every: 1 } });
  const { events } = await accounts.execute("eu.42", "deposit", { amount: 5 }, { commandId: "pay-7" });
  await app.close();

  const bucket = `contrail-snapshots-${namespace}`;
  const query = { last_by_subj: `$KV.${bucket}.account.${escaped("eu.42")}.*` };
  const message = await manager.streams.getMessage(`KV_${bucket}`, query);
  const { format, checksum, snapshot } = message.json();
  const signed = JSON.stringify(["account", "eu.42", message.subject.split(".").at(-1)]) + JSON.stringify(snapshot);
  expect([format, checksum]).toEqual([1, createHash("sha256").update(signed).digest("hex")]);
  expect(revived(snapshot.value, snapshot.types)).toEqual({
    logId: (await manager.streams.info(stream)).config.metadata["contrail.log"],
    version: 1,
    sequence: 1,
    eventId: events[0].id,
    takenAt: expect.any(Number),
    state: { balance: 5 },
    commands: [["pay-7", 1, 1]],
    commandWindow: 1_000,
  });
});
