import { defineWorkflow } from "contrail-es";
import { Order } from "./order.js";
import { Shelf } from "./shelf.js";

export const TIME_TO_PAY_MS = 15 * 60_000;

/** Reserves an order's stock, waits for the payment, and releases the stock if the order is cancelled. */
export const Checkout = defineWorkflow({
  name: "checkout",
  from: [Order],
  to: [Order, Shelf],
  key: (event) => event.aggregateId,
  initial: () => ({ item: "", reserved: 0 }),
  on: {
    Placed(_state, { data: { item, quantity } }, { execute, setTimer }) {
      execute(Shelf, item, "reserve", { quantity });
      setTimer("payment", TIME_TO_PAY_MS);
      return { item, reserved: quantity };
    },
    Paid(state, _event, { cancelTimer }) {
      cancelTimer("payment");
      return state;
    },
    Cancelled({ item, reserved }, _event, { execute, cancelTimer }) {
      cancelTimer("payment");
      if (reserved > 0) execute(Shelf, item, "release", { quantity: reserved });
      return { item, reserved: 0 };
    },
  },
  onTimer: {
    // If the payment gets there first, this is rejected and the stock stays reserved.
    payment(state, { key, execute }) {
      execute(Order, key, "cancel", { reason: "unpaid" });
      return state;
    },
  },
  onRejected(state, { command, reason }, { key, execute }) {
    if (command !== "reserve") return state;
    // An order that was paid meanwhile refuses this. A real shop would refund it.
    execute(Order, key, "cancel", { reason });
    return { ...state, reserved: 0 };
  },
});
