import { deepStrictEqual } from "node:assert";
import { connect as connectNats } from "@nats-io/transport-node";
import { connect, defineAggregate, inMemory, isContrailError, memoryLog, reject } from "contrail-es";
import fc from "fast-check";
import { inject } from "vitest";
import { z } from "zod";
import { checksReadGuards } from "../../packages/store-jetstream/src/writing/read-guards.js";
import { deleteNamespace } from "../../packages/testing/src/fixture/delete-namespace.js";
import { collect, newNamespace, recordingLogger } from "../support/apps.js";
import { storable } from "./inputs.js";
import type { Property } from "./property.js";

const Amount = z.object({ amount: z.number() });
const Purse = defineAggregate({
  name: "purse",
  events: { Moved: Amount },
  commands: { move: Amount },
  initial: () => 0,
  evolve: { Moved: (held, { data }) => held + data.amount },
  decide: {
    move: (held, data) =>
      held + data.amount < 0 ? reject("short") : data.amount === 0 ? [] : [{ type: "Moved", data }],
  },
});

const mostly = (good, ...bad) => fc.oneof({ weight: 12, arbitrary: good }, fc.constantFrom(...bad));
const maybe = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true });
const type = mostly(fc.constantFrom("note", "note.*", "__proto__"), "", "$transaction", 1, "x".repeat(2_000));
const id = mostly(fc.constantFrom("1", "1.>", "=", "日 \n"), "", null, "\ud800", "x".repeat(2_000));
const version = mostly(fc.nat(4), -1, 1.5, "1", Number.MAX_SAFE_INTEGER);
const time = mostly(
  fc.nat(3).map((ms) => new Date(ms)),
  new Date(Number.NaN),
  1,
);
const data = mostly(storable, Number.NaN, /x/, "x".repeat(1_100_000));
const event = fc.record(
  { type: mostly(fc.constantFrom("A", "constructor"), ""), time, data },
  { noNullPrototype: true },
);
const events = mostly(fc.array(event, { minLength: 1, maxLength: 3 }), [], null, [{ type: "A", lost: 1 }]);
const move = fc.tuple(id, fc.record({ amount: mostly(fc.integer({ min: -2, max: 5 }), "1") }));
const once = maybe({ commandId: fc.constantFrom("c", "d.*") });
const range = maybe({
  after: mostly(fc.nat(), "", "00000000ffffff-0000"),
  aggregateTypes: mostly(fc.array(fc.oneof(type, fc.constant("purse")), { maxLength: 3 }), "note"),
  until: time,
});

const call = (name, weight, ...args) => ({ weight, arbitrary: fc.tuple(fc.constant(name), ...args) });
const operation = fc.oneof(
  call("append", 5, type, id, events, fc.oneof(fc.constant("any"), fc.constant("any"), version)),
  call("execute", 2, move, once),
  call("transaction", 3, fc.array(move, { maxLength: 3 }), once),
  call("load", 1, id, maybe({ version })),
  call("read", 2, type, id, maybe({ fromVersion: version, toVersion: version })),
  call("readAll", 2, range),
  call("version", 1, type, id),
  call("head", 1),
  call("stats", 1),
);

/** What each operation does, and gives of its result: all but what is random or taken from the clock. */
function operationsOn(app) {
  const { store } = app;
  const purses = app.aggregate(Purse, { snapshots: { every: 2 } });
  const settled = ({ state, version }) => ({ state, version });
  const listed = async (events) =>
    (await collect(events)).map(({ id, correlationId, causationId, transactionId, time, ...rest }) => ({
      ...rest,
      time: ["purse", "$transaction"].includes(rest.aggregateType) ? undefined : time,
      inTransaction: transactionId !== undefined,
    }));
  return {
    append: (type, id, events, expectedVersion) => store.append(type, id, events, { expectedVersion }),
    execute: async ([id, input], options) => settled(await purses.execute(id, "move", input, options)),
    transaction: (moves, options) =>
      app.transaction(async (tx) => {
        const outcomes = [];
        for (const [id, input] of moves) outcomes.push(settled(await tx.execute(Purse, id, "move", input)));
        return outcomes;
      }, options),
    load: async (id, options) => settled(await purses.load(id, options)),
    read: (type, id, options) => listed(store.read(type, id, options)),
    async readAll({ after, ...options }) {
      if (typeof after !== "number") return listed(store.readAll({ after, ...options }));
      const all = await collect(store.readAll());
      return listed(store.readAll({ after: all[after % all.length]?.position, ...options }));
    },
    version: (type, id) => store.version(type, id),
    head: () => store.head(),
    stats: () => store.stats(),
  };
}

async function outcomeOf(operations, [name, ...args]) {
  try {
    return { value: await operations[name](...args) };
  } catch (error) {
    if (!isContrailError(error)) throw error;
    return { code: error.code };
  }
}

/** A log in memory that stores read guards if this server does, since each guard takes a position. */
async function logLike(servers) {
  const connection = await connectNats({ servers });
  const hasGuards = checksReadGuards(connection.info.version);
  await connection.close();
  return { ...memoryLog(), supportsReadGuards: () => hasGuards };
}

export const stores: Property[] = [
  {
    name: "the memory and JetStream stores answer any operations alike",
    runs: 8,
    holds: fc.asyncProperty(fc.array(operation, { maxLength: 80, size: "max" }), async (operations) => {
      const where = { servers: inject("natsUrl"), namespace: newNamespace() };
      const apps = [
        inMemory({ log: await logLike(where.servers), logger: recordingLogger() }),
        await connect({ ...where, logger: recordingLogger() }),
      ];
      try {
        const both = apps.map(operationsOn);
        for (const next of [...operations, ["readAll", {}], ["stats"]]) {
          const [memory, jetStream] = await Promise.all(both.map((one) => outcomeOf(one, next)));
          deepStrictEqual(jetStream, memory);
        }
      } finally {
        await Promise.all(apps.map((app) => app.close()));
        await deleteNamespace({ servers: where.servers }, where.namespace, recordingLogger());
      }
    }),
  },
];
