import assert from "node:assert/strict";
import { jetstreamManager } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";
import { defineAggregate, defineProjection } from "contrail-es";
import { z } from "zod";
import { type Benchmark, type Contender, freshName, PRODUCTION_SERVERS } from "../benchmark.js";
import { inParallel } from "../concurrent-calls.js";
import { DEPOSIT, Deposit, openApp } from "../domain.js";

const EVENTS_PER_DOCUMENT = 10;
// So that the log takes seconds to write. The events of a commit are all for different documents.
const EVENTS_PER_COMMIT = 100;

const Ledger = defineAggregate({
  name: "ledger",
  events: { Booked: Deposit.extend({ account: z.number() }) },
  commands: {},
  initial: () => ({}),
  evolve: { Booked: (state) => state },
  decide: {},
});

/** Each document's events are spread evenly over the log, so no batch of them holds two for one document. */
const contrail: Contender = async (environment) => {
  const namespace = freshName();
  const app = await openApp(environment, namespace);
  const documents = Math.ceil((100_000 * environment.scale) / EVENTS_PER_COMMIT) * EVENTS_PER_COMMIT;
  const events = documents * EVENTS_PER_DOCUMENT;
  await inParallel(events / EVENTS_PER_COMMIT, 64, (commit) => {
    const booked = Array.from({ length: EVENTS_PER_COMMIT }, (_, index) => ({
      type: "Booked",
      data: { ...DEPOSIT, account: (commit * EVENTS_PER_COMMIT + index) % documents },
    }));
    return app.store.append("ledger", `page-${commit}`, booked, { expectedVersion: 0 });
  });
  const head = await app.store.head();
  const connection = await connect({ servers: environment.servers });
  const { streams } = await jetstreamManager(connection);
  let earlierWrites = 0;

  return {
    async run() {
      const Balances = defineProjection({
        name: freshName(),
        from: [Ledger],
        key: ({ data }) => `a${data.account}`,
        initial: () => ({ balance: 0 }),
        on: { Booked: (view, { data }) => ({ balance: view.balance + data.amount }) },
      });
      const start = performance.now();
      await using view = await app.project(Balances);
      await view.waitFor(head, { timeoutMs: 1_800_000 });
      const perSecond = events / ((performance.now() - start) / 1_000);

      const { last_seq } = (await streams.info(`KV_contrail-views-${namespace}`)).state;
      const writes = last_seq - earlierWrites;
      earlierWrites = last_seq;
      await inParallel(documents, 64, async (index) =>
        assert.deepEqual(await view.get(`a${index}`), { balance: EVENTS_PER_DOCUMENT }),
      );
      return { perSecond, note: `${(writes / documents).toFixed(2)} writes per document` };
    },
    close: async () => void (await Promise.all([app.close(), connection.close()])),
  };
};

export const LARGE_REBUILD: Benchmark = {
  id: "rebuild-million",
  title: "Rebuild of a million events into 100,000 documents",
  ...PRODUCTION_SERVERS,
  once: true,
  contenders: { contrail },
};
