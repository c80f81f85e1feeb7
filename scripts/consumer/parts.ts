import assert from "node:assert/strict";
import { connectBus, defineTopic, memoryBus } from "contrail-es/bus";
import { connectCluster, defineActor } from "contrail-es/cluster";
import { startServer } from "contrail-es/server";
import { z } from "zod";

const Double = defineTopic("double", z.number(), { reply: z.number() });
const Counter = defineActor({
  name: "counter",
  messages: { add: z.number() },
  initial: () => ({ total: 0 }),
  on: { add: ({ state }, amount) => (state.total += amount) },
});

const server = await startServer();
const options = { servers: server.url, namespace: "parts" };

for (const opened of [memoryBus(), await connectBus(options)]) {
  await using bus = opened;
  await bus.subscribe(Double, ({ data }) => data * 2);
  const doubled: number = await bus.request(Double, 21);
  assert.equal(doubled, 42);
}

{
  await using cluster = await connectCluster(options);
  assert.equal((await cluster.elect("reports", () => {})).leading, true);
  await cluster.join({ hosts: [Counter] });
  const total: number = await cluster.actor(Counter).ask("c-1", "add", 2);
  assert.equal(total, 2);
  // @ts-expect-error The shipped declarations must keep the inferred types, not decay to `any`.
  await assert.rejects(cluster.actor(Counter).ask("c-1", "add", "two"), { code: "INVALID_INPUT" });
}

await server.stop();
