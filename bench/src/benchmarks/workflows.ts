import assert from "node:assert/strict";
import { defineActivity, defineAggregate, defineWorkflow } from "contrail-es";
import { z } from "zod";
import type { Benchmark, Contender } from "../benchmark.js";
import { CENTS, Receipt, Request, receiptsFor, Service, STAGES } from "../checkout.js";
import { underLoad } from "../concurrent-calls.js";
import { openApp } from "../domain.js";

const CALLERS = 64;
const service = new Service();

const Placed = z.object({ cents: z.number() });
const Order = defineAggregate({
  name: "order",
  events: { Placed },
  commands: { place: Placed },
  initial: () => ({}),
  evolve: { Placed: (state) => state },
  decide: { place: (_state, data) => [{ type: "Placed", data }] },
});

const stage = <Name extends string>(name: Name) =>
  defineActivity({ name, input: Request, output: Receipt, run: (input) => service.call(name, input) });
const [Reserve, Charge, Ship] = [stage("reserve"), stage("charge"), stage("ship")];

const Checkout = defineWorkflow({
  name: "checkout",
  from: [Order],
  activities: [Reserve, Charge, Ship],
  key: (event) => event.aggregateId,
  initial: () => ({ cents: 0, receipts: [] as string[] }),
  on: {
    Placed(state, { data: { cents } }, { call, key }) {
      call(Reserve, { order: key, cents });
      return { ...state, cents };
    },
  },
  onResult: {
    reserve({ cents, receipts }, { receipt }, { call, key }) {
      call(Charge, { order: key, cents });
      return { cents, receipts: [...receipts, receipt] };
    },
    charge({ cents, receipts }, { receipt }, { call, key }) {
      call(Ship, { order: key, cents });
      return { cents, receipts: [...receipts, receipt] };
    },
    ship({ cents, receipts }, { receipt }, { end }) {
      end();
      return { cents, receipts: [...receipts, receipt] };
    },
  },
});

/** A call is timed from the command whose event begins the instance until its result is in hand. */
const contrail: Contender = async (environment) => ({
  async run() {
    await using app = await openApp(environment);
    const [orders, checkout] = [app.aggregate(Order), await app.workflow(Checkout)];
    const place = async (order: string): Promise<void> => {
      await orders.execute(order, "place", { cents: CENTS });
      assert.deepEqual((await checkout.result(order)).state.receipts, receiptsFor(order));
    };
    // By the end of this one, the process has claimed the partition.
    await place("first");
    service.calls = 0;
    const sample = await underLoad(CALLERS, environment.seconds, (caller, turn) => place(`o${caller}-${turn}`));
    assert.equal(service.calls, STAGES.length * sample.calls);
    return sample;
  },
  close: async () => {},
});

const dbos: Contender = async (environment) => (await import("../dbos.js")).checkouts(environment, CALLERS);

const TITLE = "Workflows of three activities, 64 at once";

export const WORKFLOWS: readonly Benchmark[] = [
  { id: "workflow", title: `${TITLE}, fsync`, sync: true, contenders: { contrail, dbos } },
  // PostgreSQL stays one server, so here it does less than Contrail.
  { id: "workflow-3", title: `${TITLE}, 3 replicas, fsync`, sync: true, replicas: 3, contenders: { contrail, dbos } },
];
