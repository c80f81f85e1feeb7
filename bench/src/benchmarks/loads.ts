import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { AckPolicy, type Consumer } from "@nats-io/jetstream";
import { type Benchmark, type Contender, type Environment, fillersFor, type PreparedContender } from "../benchmark.js";
import { inParallel, underLoad } from "../concurrent-calls.js";
import { Account, DEPOSIT, openApp } from "../domain.js";
import { openRawLog, type RawLog } from "../raw-log.js";

const CALLERS = 32;
const NO_RESPONDERS = 503;
const LONGER = [100, 1_000, 10_000];

const aggregatesOf = ({ scale }: Environment, commits: number): number => Math.ceil((100_000 * scale) / commits);

/** A log that can be written to, and loaded from. `load` gives the balance. */
interface Loadable {
  append(id: string, version: number): Promise<unknown>;
  load(id: string): Promise<number>;
  close(): Promise<void>;
}

/** A log of its own for each length of history, written round after round so that each is spread over all of it. */
function loads(lengths: readonly number[], open: (environment: Environment) => Promise<Loadable>): Contender {
  return async (environment): Promise<PreparedContender> => {
    const logs: Loadable[] = [];
    for (const commits of lengths) {
      const log = await open(environment);
      logs.push(log);
      for (let version = 0; version < commits; version++) {
        await inParallel(aggregatesOf(environment, commits), fillersFor(environment), (index) =>
          log.append(`a${index}`, version),
        );
      }
    }
    let next = 0;
    return {
      run(part) {
        const [log, commits] = [logs[part] as Loadable, lengths[part] as number];
        const aggregates = aggregatesOf(environment, commits);
        // Contrail would give callers of one aggregate one load to share.
        return underLoad(Math.min(CALLERS, aggregates), environment.seconds, async (caller) => {
          const index = aggregates <= CALLERS ? caller : (next++ * 7_919) % aggregates;
          assert.equal(await log.load(`a${index}`), commits);
        });
      },
      close: async () => void (await Promise.all(logs.map((log) => log.close()))),
    };
  };
}

async function contrail(environment: Environment): Promise<Loadable> {
  const app = await openApp(environment);
  const accounts = app.aggregate(Account, { cacheSize: 0, snapshots: false });
  return {
    append: (id, expectedVersion) =>
      app.store.append("account", id, [{ type: "Deposited", data: DEPOSIT }], { expectedVersion }),
    load: async (id) => (await accounts.load(id)).state.balance,
    close: () => app.close(),
  };
}

async function raw(environment: Environment): Promise<Loadable> {
  const log = await openRawLog(environment);
  return { append: (id) => log.append(id), load: (id) => byConsumer(log, id), close: () => log.connection.close() };
}

/** The usual way to read one subject: a consumer for each load. */
async function byConsumer({ manager, stream, subjectOf }: RawLog, id: string): Promise<number> {
  const config = { filter_subject: subjectOf(id), ack_policy: AckPolicy.None, mem_storage: true, num_replicas: 1 };
  const info = await manager.consumers.add(stream, config);
  const consumer = manager.jetstream().consumers.getConsumerFromInfo(info);
  const balance = await fetchBalance(consumer, info.num_pending);
  await manager.consumers.delete(stream, info.name);
  return balance;
}

/** In a cluster, the client's server may not have heard of a new consumer yet. It is then asked again. */
async function fetchBalance(consumer: Consumer, messages: number, attemptsLeft = 1_000): Promise<number> {
  let balance = 0;
  try {
    for await (const message of await consumer.fetch({ max_messages: messages })) {
      balance += message.json<{ data: typeof DEPOSIT }>().data.amount;
    }
    return balance;
  } catch (error) {
    if (attemptsLeft === 0 || (error as { code?: unknown }).code !== NO_RESPONDERS) throw error;
    await sleep(1);
    return fetchBalance(consumer, messages, attemptsLeft - 1);
  }
}

export const LOAD: Benchmark = {
  id: "load",
  title: "Cold load of 10 commits, 32 at once",
  sync: false,
  contenders: {
    contrail: loads([10], contrail),
    raw: loads([10], raw),
    emmett: async (environment) =>
      (await import("../emmett/reads.js")).loads(environment, CALLERS, aggregatesOf(environment, 10), 10),
  },
};

export const LOADS: readonly Benchmark[] = [
  LOAD,
  {
    id: "histories",
    title: "Cold load with no snapshot",
    parts: LONGER.map((commits) => `${commits.toLocaleString("en-US")} commits`),
    sync: false,
    contenders: { contrail: loads(LONGER, contrail), raw: loads(LONGER, raw) },
  },
];
