import { defineAggregate, reject } from "contrail-es";
import { z } from "zod";

const Line = z.object({ item: z.string().min(1), quantity: z.number().int().positive() });
const Payment = z.object({ reference: z.string() });
const Cancellation = z.object({ reason: z.string() });

/** A customer's order. It is paid or cancelled, never both, and so settles any race between the two. */
export const Order = defineAggregate({
  name: "order",
  events: { Placed: Line, Paid: Payment, Cancelled: Cancellation },
  commands: { place: Line, pay: Payment, cancel: Cancellation },
  initial: () => ({ status: "new" }),
  evolve: {
    Placed: () => ({ status: "placed" }),
    Paid: () => ({ status: "paid" }),
    Cancelled: (_state, { data }) => ({ status: `cancelled, ${data.reason}` }),
  },
  decide: {
    place: ({ status }, data) => (status === "new" ? [{ type: "Placed", data }] : reject("already-placed")),
    pay: ({ status }, data) => (status === "placed" ? [{ type: "Paid", data }] : reject("not-open")),
    cancel: ({ status }, data) => (status === "placed" ? [{ type: "Cancelled", data }] : reject("not-open")),
  },
});
