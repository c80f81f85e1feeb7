import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import { connect } from "@nats-io/transport-node";
import { type Benchmark, type Contender, type Environment, freshName } from "../benchmark.js";
import { underLoad } from "../concurrent-calls.js";
import { Account, Counter, DEPOSIT, openApp } from "../domain.js";
import { aggregateIdFor } from "./writes.js";

const CALLERS = 256;

/** Starts the process that answers, and gives the function that ends it. */
async function startResponder(
  role: "node" | "responder",
  name: string,
  environment: Environment,
): Promise<() => Promise<unknown>> {
  const child = fork(new URL("./responder-process.ts", import.meta.url), [JSON.stringify([role, name, environment])]);
  await once(child, "message");
  return () => {
    child.disconnect();
    return once(child, "exit");
  };
}

const bareRequest: Contender = async (environment) => {
  const subject = freshName();
  const stop = await startResponder("responder", subject, environment);
  const connection = await connect({ servers: environment.servers, noAsyncTraces: true });
  const request = async (amount: number): Promise<number> =>
    (await connection.request(subject, JSON.stringify({ ...DEPOSIT, amount }), { timeout: 10_000 })).json();
  return {
    async run() {
      const before = await request(0);
      const sample = await underLoad(CALLERS, environment.seconds, () => request(1));
      assert.equal(await request(0), before + sample.calls);
      return sample;
    },
    close: async () => void (await Promise.all([connection.close(), stop()])),
  };
};

function routed(kind: "actor" | "command", manyKeys: boolean): Contender {
  return async (environment) => {
    const namespace = freshName();
    const stop = await startResponder("node", namespace, environment);
    const app = await openApp(environment, namespace);
    const [accounts, counters] = [app.cluster.aggregate(Account), app.cluster.actor(Counter)];
    const ids = new Set<string>();
    const sum = async (): Promise<number> =>
      (await Promise.all([...ids].map((id) => counters.ask(id, "total")))).reduce((a, b) => a + b, 0);
    let total = 0;
    return {
      async run() {
        const sample = await underLoad(CALLERS, environment.seconds, (caller, turn) => {
          const id = manyKeys ? aggregateIdFor(CALLERS, caller, turn) : "hot";
          ids.add(id);
          return kind === "actor" ? counters.ask(id, "add", DEPOSIT) : accounts.execute(id, "deposit", DEPOSIT);
        });
        total += sample.calls;
        assert.equal(kind === "actor" ? await sum() : (await app.store.stats()).events, total);
        return sample;
      },
      close: async () => void (await Promise.all([app.close(), stop()])),
    };
  };
}

const routingBenchmark = (id: string, title: string, contrail: Contender): Benchmark => ({
  id,
  title: `${title}, 256 callers`,
  sync: false,
  contenders: { contrail, raw: bareRequest },
});

export const ROUTING: readonly Benchmark[] = [
  routingBenchmark("routed", "Routed durable commands on one key", routed("command", false)),
  routingBenchmark("routed-many", "Routed durable commands on 1,000 keys", routed("command", true)),
  routingBenchmark("actor", "Routed actor messages on one key", routed("actor", false)),
  routingBenchmark("actor-many", "Routed actor messages on 1,000 keys", routed("actor", true)),
];
