import assert from "node:assert/strict";
import { type App, defineProjection } from "contrail-es";
import { Account, DEPOSIT, openApp } from "../domain.js";
import { inParallel, underLoad } from "../concurrent-calls.js";
import { openRawLog } from "../raw-log.js";
import type { Contender, Sample, Setting, Work } from "../benchmark.js";
import { freshName } from "../benchmark.js";

const PATIENT = { timeoutMs: 600_000 };

/** How many events there are to catch up on. */
export const backlogOf = ({ scale }: Setting): number => Math.ceil(200_000 * scale);

/** Appends the backlog, one event per commit, in rounds over the aggregates. */
export async function fillBacklog(
  setting: Setting,
  aggregates: number,
  append: (id: string, version: number) => Promise<unknown>,
): Promise<void> {
  for (let version = 0, left = backlogOf(setting); left > 0; version++, left -= aggregates) {
    await inParallel(Math.min(aggregates, left), 64, (index) => append(`a${index}`, version));
  }
}

/** Times one pass over the backlog, which gives how many events it saw. */
export async function timePass(setting: Setting, pass: () => Promise<number>): Promise<Sample> {
  const start = performance.now();
  const seen = await pass();
  const seconds = (performance.now() - start) / 1_000;
  assert.equal(seen, backlogOf(setting));
  return { perSecond: seen / seconds };
}

async function filledApp(setting: Setting, aggregates: number): Promise<{ app: App; head: string }> {
  const app = await openApp(setting);
  let head = "";
  await fillBacklog(setting, aggregates, async (id, expectedVersion) => {
    const { position } = await app.store.append("account", id, [{ type: "Deposited", data: DEPOSIT }], {
      expectedVersion,
    });
    if (position > head) head = position;
  });
  return { app, head };
}

const catchUp: Contender = async (setting) => {
  const { app, head } = await filledApp(setting, 1_000);
  async function pass(): Promise<number> {
    let total = 0;
    const Deposited = ({ data }: { data: typeof DEPOSIT }): void => {
      total += data.amount;
    };
    await using subscription = await app.subscribe({ name: freshName(), from: [Account], on: { Deposited } });
    await subscription.waitFor(head, PATIENT);
    return total;
  }
  return { run: () => timePass(setting, pass), close: () => app.close() };
};

function rebuild(aggregates: number): Contender {
  return async (setting) => {
    const { app, head } = await filledApp(setting, aggregates);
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
      await view.waitFor(head, PATIENT);
      const perSecond = backlogOf(setting) / ((performance.now() - start) / 1_000);
      let total = 0;
      for (let page = await view.list(); ; page = await view.list({ cursor: page.cursor })) {
        for (const { value } of page.documents) total += value.balance;
        if (!page.cursor) break;
      }
      assert.equal(total, backlogOf(setting));
      return { perSecond };
    }
    return { run, close: () => app.close() };
  };
}

function orderedConsumer(aggregates: number): Contender {
  return async (setting) => {
    const log = await openRawLog(setting);
    await fillBacklog(setting, aggregates, (id) => log.append(id));
    async function pass(): Promise<number> {
      let total = 0;
      const consumer = await log.manager.jetstream().consumers.get(log.stream);
      for await (const message of await consumer.consume({ max_messages: 2_000 })) {
        total += message.json<{ data: typeof DEPOSIT }>().data.amount;
        if (message.seq === backlogOf(setting)) break;
      }
      return total;
    }
    return { run: () => timePass(setting, pass), close: () => log.connection.close() };
  };
}

/** One write at a time, timed from the call until a reader has it. */
async function timeDelivery(
  setting: Setting,
  write: (turn: number) => Promise<unknown>,
  listen: (onEvent: () => void) => Promise<unknown>,
): Promise<Sample> {
  let delivered = 0;
  let arrived = (): void => {};
  await listen(() => {
    delivered++;
    arrived();
  });
  const sample = await underLoad(1, setting.seconds, (_, turn) => {
    const delivery = new Promise<void>((resolve) => {
      arrived = resolve;
    });
    return Promise.all([write(turn), delivery]);
  });
  assert.equal(delivered, sample.calls);
  return sample;
}

const live: Contender = async (setting) => ({
  async run() {
    await using app = await openApp(setting);
    const append = (expectedVersion: number): Promise<unknown> =>
      app.store.append("account", "a", [{ type: "Deposited", data: DEPOSIT }], { expectedVersion });
    return await timeDelivery(setting, append, (Deposited) =>
      app.subscribe({ name: "live", from: [Account], on: { Deposited } }),
    );
  },
  close: async () => {},
});

const rawLive: Contender = async (setting) => ({
  async run() {
    await using log = await openRawLog(setting);
    const consumer = await log.manager.jetstream().consumers.get(log.stream);
    return await timeDelivery(
      setting,
      () => log.append("a"),
      (callback) => consumer.consume({ callback }),
    );
  },
  close: async () => {},
});

export const READS: readonly Work[] = [
  {
    id: "catch-up",
    title: "Catch-up subscription",
    sync: false,
    contenders: {
      contrail: catchUp,
      raw: orderedConsumer(1_000),
      emmett: async (setting) => (await import("../emmett.js")).catchUp(setting, backlogOf(setting)),
    },
  },
  {
    id: "live",
    title: "From an append to a live handler, one at a time",
    sync: false,
    contenders: { contrail: live, raw: rawLive },
  },
  {
    id: "rebuild",
    title: "Rebuild of a view of 1,000 documents",
    sync: false,
    contenders: { contrail: rebuild(1_000), raw: orderedConsumer(1_000) },
  },
  {
    id: "rebuild-wide",
    title: "Rebuild of a view of 100,000 documents",
    sync: false,
    contenders: { contrail: rebuild(100_000), raw: orderedConsumer(100_000) },
  },
];
