import assert from "node:assert/strict";
import { type App, defineProjection } from "contrail-es";
import type { Benchmark, Contender, Environment, Sample } from "../benchmark.js";
import { fillersFor, freshName } from "../benchmark.js";
import { inParallel } from "../concurrent-calls.js";
import { timeDelivery } from "../delivery.js";
import { Account, DEPOSIT, openApp } from "../domain.js";
import { openRawLog } from "../raw-log.js";

const LONG_TIMEOUT = { timeoutMs: 600_000 };

/** How many events there are to catch up on. */
export const backlogOf = ({ scale }: Environment): number => Math.ceil(200_000 * scale);

/** Appends the backlog, one event per commit, in rounds over the aggregates. */
export async function fillBacklog(
  environment: Environment,
  aggregates: number,
  append: (id: string, version: number) => Promise<unknown>,
): Promise<void> {
  for (let version = 0, left = backlogOf(environment); left > 0; version++, left -= aggregates) {
    await inParallel(Math.min(aggregates, left), fillersFor(environment), (index) => append(`a${index}`, version));
  }
}

/** Times one pass over the backlog, which gives how many events it saw. */
export async function timePass(environment: Environment, pass: () => Promise<number>): Promise<Sample> {
  const start = performance.now();
  const seen = await pass();
  const seconds = (performance.now() - start) / 1_000;
  assert.equal(seen, backlogOf(environment));
  return { perSecond: seen / seconds };
}

async function filledApp(environment: Environment, aggregates: number): Promise<{ app: App; head: string }> {
  const app = await openApp(environment);
  let head = "";
  await fillBacklog(environment, aggregates, async (id, expectedVersion) => {
    const { position } = await app.store.append("account", id, [{ type: "Deposited", data: DEPOSIT }], {
      expectedVersion,
    });
    if (position > head) head = position;
  });
  return { app, head };
}

const catchUp: Contender = async (environment) => {
  const { app, head } = await filledApp(environment, 1_000);
  async function pass(): Promise<number> {
    let total = 0;
    const Deposited = ({ data }: { data: typeof DEPOSIT }): void => {
      total += data.amount;
    };
    await using subscription = await app.subscribe({ name: freshName(), from: [Account], on: { Deposited } });
    await subscription.waitFor(head, LONG_TIMEOUT);
    return total;
  }
  return { run: () => timePass(environment, pass), close: () => app.close() };
};

function rebuild(aggregates: number): Contender {
  return async (environment) => {
    const { app, head } = await filledApp(environment, aggregates);
    async function run(): Promise<Sample> {
      const Balances = defineProjection({
        name: freshName(),
        from: [Account],
        key: (event) => event.aggregateId,
        initial: () => ({ balance: 0 }),
        on: { Deposited: (view, { data }) => ({ balance: view.balance + data.amount }) },
      });
      const start = performance.now();
      await using view = await app.project(Balances);
      await view.waitFor(head, LONG_TIMEOUT);
      const perSecond = backlogOf(environment) / ((performance.now() - start) / 1_000);
      let total = 0;
      for (let page = await view.list(); ; page = await view.list({ cursor: page.cursor })) {
        for (const { value } of page.documents) total += value.balance;
        if (!page.cursor) break;
      }
      assert.equal(total, backlogOf(environment));
      return { perSecond };
    }
    return { run, close: () => app.close() };
  };
}

function orderedConsumer(aggregates: number): Contender {
  return async (environment) => {
    const log = await openRawLog(environment);
    await fillBacklog(environment, aggregates, (id) => log.append(id));
    async function pass(): Promise<number> {
      let total = 0;
      const consumer = await log.manager.jetstream().consumers.get(log.stream);
      for await (const message of await consumer.consume({ max_messages: 2_000 })) {
        total += message.json<{ data: typeof DEPOSIT }>().data.amount;
        if (message.seq === backlogOf(environment)) break;
      }
      return total;
    }
    return { run: () => timePass(environment, pass), close: () => log.connection.close() };
  };
}

const live: Contender = async (environment) => ({
  async run() {
    await using app = await openApp(environment);
    const append = (expectedVersion: number): Promise<unknown> =>
      app.store.append("account", "a", [{ type: "Deposited", data: DEPOSIT }], { expectedVersion });
    return await timeDelivery(environment.seconds, append, (Deposited) =>
      app.subscribe({ name: "live", from: [Account], on: { Deposited } }),
    );
  },
  close: async () => {},
});

const rawLive: Contender = async (environment) => ({
  async run() {
    await using log = await openRawLog(environment);
    const consumer = await log.manager.jetstream().consumers.get(log.stream);
    return await timeDelivery(
      environment.seconds,
      () => log.append("a"),
      (callback) => consumer.consume({ callback }),
    );
  },
  close: async () => {},
});

export const CATCH_UP: Benchmark = {
  id: "catch-up",
  title: "Catch-up subscription",
  sync: false,
  contenders: {
    contrail: catchUp,
    raw: orderedConsumer(1_000),
    emmett: async (environment) => (await import("../emmett/reads.js")).catchUp(environment, backlogOf(environment)),
  },
};

export const LIVE: Benchmark = {
  id: "live",
  title: "From an append to a live handler, one at a time",
  sync: false,
  contenders: { contrail: live, raw: rawLive },
};

export const REBUILD: Benchmark = {
  id: "rebuild",
  title: "Rebuild of a view of 1,000 documents",
  sync: false,
  contenders: { contrail: rebuild(1_000), raw: orderedConsumer(1_000) },
};

export const READS: readonly Benchmark[] = [
  CATCH_UP,
  LIVE,
  REBUILD,
  {
    id: "rebuild-wide",
    title: "Rebuild of a view of 100,000 documents",
    sync: false,
    contenders: { contrail: rebuild(100_000), raw: orderedConsumer(100_000) },
  },
];
