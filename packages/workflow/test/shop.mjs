// The aggregates and the workflow that the tests share with the processes that they start.
import { defineAggregate, defineWorkflow, reject } from "contrail-es";
import { z } from "zod";

const Nothing = z.object({});
const Placing = z.object({ item: z.string(), waitMs: z.number() });
const ForOrder = z.object({ order: z.string() });
const Why = z.object({ why: z.string() });

export const Order = defineAggregate({
  name: "order",
  events: { Placed: Placing, Paid: Nothing, Cancelled: Why },
  commands: { place: Placing, pay: Nothing, cancel: Why },
  initial: () => ({ status: "new" }),
  evolve: {
    Placed: () => ({ status: "placed" }),
    Paid: () => ({ status: "paid" }),
    Cancelled: () => ({ status: "cancelled" }),
  },
  decide: {
    place: (_state, data) => [{ type: "Placed", data }],
    pay: ({ status }, data) => (status === "placed" ? [{ type: "Paid", data }] : reject(status)),
    cancel: ({ status }, data) => (status === "paid" ? reject(status) : [{ type: "Cancelled", data }]),
  },
});

// It has no defence against repeats, so any would show in its history.
export const Stock = defineAggregate({
  name: "stock",
  events: { Reserved: ForOrder, Released: ForOrder, Shipped: ForOrder },
  commands: { reserve: ForOrder, release: ForOrder, ship: ForOrder },
  initial: () => ({}),
  evolve: { Reserved: (state) => state, Released: (state) => state, Shipped: (state) => state },
  decide: {
    reserve: (_state, data) =>
      data.order.startsWith("greedy") ? reject("out-of-stock", { left: 0 }) : [{ type: "Reserved", data }],
    release: (_state, data) => [{ type: "Released", data }],
    ship: (_state, data) => [{ type: "Shipped", data }],
  },
});

export const Checkout = defineWorkflow({
  name: "checkout",
  from: [Order],
  to: [Order, Stock],
  key: ({ aggregateId }) => aggregateId,
  initial: () => ({ item: "" }),
  on: {
    Placed(_state, { data }, { key, execute, setTimer }) {
      execute(Stock, data.item, "reserve", { order: key });
      setTimer("payment", data.waitMs);
      return { item: data.item };
    },
    Paid(state, _event, { key, execute, cancelTimer }) {
      cancelTimer("payment");
      execute(Stock, state.item, "ship", { order: key });
      return state;
    },
  },
  onTimer: {
    payment(state, { key, execute }) {
      execute(Order, key, "cancel", { why: "unpaid" });
      execute(Stock, state.item, "release", { order: key });
      return state;
    },
  },
  onRejected(state, { command, reason }, { key, execute, cancelTimer }) {
    if (command !== "reserve") return state;
    cancelTimer("payment");
    execute(Order, key, "cancel", { why: reason });
    return state;
  },
});
