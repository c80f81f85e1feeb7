import { defineActivity, defineAggregate, defineWorkflow, reject } from "contrail-es";
import { z } from "zod";

const Placed = z.object({ note: z.string(), subject: z.string().optional() });

export const Order = defineAggregate({
  name: "order",
  events: { Placed, Shipped: z.object({}) },
  commands: { place: Placed, ship: z.object({}), bill: z.object({}) },
  initial: () => ({ note: "" }),
  evolve: { Placed: (_state, { data }) => ({ note: data.note }), Shipped: (state) => state },
  decide: {
    place: (_state, data) => [{ type: "Placed", data }],
    ship: ({ note }) => (note === "sold out" ? reject("no-stock", { left: 0 }) : [{ type: "Shipped", data: {} }]),
    bill: () => [],
  },
});

/** Fails once and then answers with its note. It hangs on "hang", and declines "decline". */
const Charge = defineActivity({
  name: "charge",
  input: z.object({ note: z.string() }),
  output: z.object({ receipt: z.string() }),
  backoff: { firstDelayMs: 1, maxDelayMs: 1 },
  timeoutMs: 600_000,
  async run({ note }, { attempt, signal }) {
    if (note === "hang") await new Promise((_resolve, fail) => signal.addEventListener("abort", fail));
    if (note === "decline") return reject("declined");
    if (attempt === 1) throw new Error(`busy with ${note}`);
    return { receipt: `for ${note}` };
  },
});

/** Charges, and then ships. It ends unless the shipping is rejected. */
export const Checkout = defineWorkflow({
  name: "checkout",
  from: [Order],
  to: [Order],
  key: (event) => event.aggregateId,
  initial: () => ({ order: "", paid: false }),
  activities: [Charge],
  on: {
    Placed(state, { aggregateId, data: { note, subject } }, { call, setTimer }) {
      if (note === "throw") throw new Error("no such order");
      call(Charge, { note }, subject === undefined ? undefined : { subject });
      setTimer("expire", 3_600_000);
      return { ...state, order: aggregateId };
    },
    Shipped(state, _event, { end }) {
      end();
      return state;
    },
  },
  onTimer: { expire: (state) => state },
  onResult: {
    charge({ order }, _output, { execute }) {
      execute(Order, order, "ship", {});
      execute(Order, order, "bill", {});
      return { order, paid: true };
    },
  },
  onFailure: { charge: (state) => state },
  onRejected: (state) => state,
});
