// Sends values far past the limits through the doors that are named, or all, and prints how each was refused.
import { defineTopic, inMemory } from "contrail-es";
import { createHandler } from "contrail-es/http";
import { z } from "zod";
import { ANY, Echo, Notes, nested, QUIET } from "./fixtures.mjs";

const app = inMemory({ logger: QUIET, timeoutMs: 60_000 });
const notes = app.aggregate(Notes);
const append = (events, id = "a") => app.store.append("t", id, events, ANY);
const text = (length) => Buffer.alloc(length, "x").toString("latin1");
const HUGE = text(100_000_000);

const SHAPES = {
  "nesting of 100,000": () => nested(100_000),
  "doubling objects": () => nested(60, (inner) => ({ a: inner, b: inner })),
  "doubling arrays of dates": () => nested(60, (inner) => [inner, inner], new Date(0)),
  "doubling maps": () => nested(60, (inner) => new Map([1, 2].map((key) => [key, inner]))),
  "a sparse array": () => new Array(2 ** 32 - 1),
  "the same bytes 100,000 times": () => new Array(100_000).fill(new Uint8Array(500_000)),
};
// An actor takes these, since it neither copies nor writes out a string or a number.
const TEXTS = {
  "a string of 100 MB": () => HUGE,
  "a key of 100 MB": () => ({ [HUGE]: 1 }),
  "the same string 100,000 times": () => new Array(100_000).fill(text(500_000)),
  "a long key above 100,000 dates": () => ({ [text(500_000)]: new Array(100_000).fill(new Date(0)) }),
  "a BigInt of 300 million bits": () => 1n << 300_000_000n,
};
const pairs = (values, send) => Object.entries(values).map(([name, make]) => [name, () => send(make())]);
const ALL = { ...SHAPES, ...TEXTS };
const DOUBLING = { "doubling objects": SHAPES["doubling objects"] };

async function post(body) {
  const init = { method: "POST", headers: { "content-type": "application/json" }, body, duplex: "half" };
  const handler = createHandler(app, { aggregates: [Notes], logger: QUIET });
  const { code, detail } = await (await handler(new Request("http://localhost/aggregates/notes/a/note", init))).json();
  throw { code, message: detail };
}

const DOORS = {
  append: [
    ...pairs(ALL, (data) => append([{ type: "E", data }])),
    ["a million events", () => append(new Array(1_000_000).fill({ type: "E" }))],
    ["a sparse array of events", () => append(new Array(2 ** 32 - 1))],
    ["10,000 events of 900 KB", () => append(new Array(10_000).fill({ type: "E", data: text(900_000) }))],
    ["an id of 100 MB", () => append([{ type: "E" }], HUGE)],
    ["a type of 100 MB", () => append([{ type: HUGE }])],
  ],
  execute: [
    ...pairs(ALL, (data) => notes.execute("a", "note", data)),
    ["a million events", () => notes.execute("a", "many", 1_000_000)],
    ["a command id of 100 MB", () => notes.execute("a", "note", 1, { commandId: HUGE })],
  ],
  http: [["an endless body", () => post(new ReadableStream({ pull: (to) => to.enqueue(new Uint8Array(65_536)) }))]],
  metadata: pairs(ALL, (value) => notes.execute("a", "note", 1, { metadata: { value } })),
  transaction: pairs(ALL, (data) => app.transaction((tx) => tx.execute(Notes, "a", "note", data))),
  schema: [
    ...pairs(DOUBLING, (data) => notes.execute("a", "json", data)),
    ...pairs(DOUBLING, (data) => app.bus.publish(defineTopic("a", z.json()), data)),
  ],
  bus: pairs(ALL, (data) => app.bus.publish("a", data)),
  actor: pairs(SHAPES, (data) => app.actor(Echo).ask("a", "echo", data)),
};

const refusals = [];
for (const door of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(DOORS)) {
  for (const [name, attempt] of DOORS[door]) {
    const before = process.cpuUsage();
    const { code, message } = await attempt().then(
      () => ({ code: "accepted", message: "" }),
      (error) => error,
    );
    const { user, system } = process.cpuUsage(before);
    refusals.push({ name: `${door}: ${name}`, code, message: message.slice(0, 1_000), ms: (user + system) / 1_000 });
  }
}
console.log(JSON.stringify({ refusals, stored: await app.store.version("notes", "a") }));
await app.close();
