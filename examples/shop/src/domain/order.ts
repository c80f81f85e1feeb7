import { defineAggregate, reject } from "contrail-es";
import { z } from "zod";

/** What a customer asks for, and where to tell them of it. */
export const Purchase = z.object({ email: z.email(), sku: z.string().min(1), quantity: z.number().int().positive() });
const Refusal = z.object({ reason: z.string() });

interface OrderState {
  readonly status: "new" | "placed" | "accepted" | "declined";
  readonly email: string;
}

/** An order is placed, and then accepted or declined. A second verdict changes nothing, so a service may repeat itself. */
export const Order = defineAggregate({
  name: "order",
  events: { Placed: Purchase, Accepted: Purchase.pick({ email: true }), Declined: Refusal },
  commands: { place: Purchase, accept: z.object({}), decline: Refusal },
  initial: (): OrderState => ({ status: "new", email: "" }),
  evolve: {
    Placed: (_state, { data }) => ({ status: "placed", email: data.email }),
    Accepted: (state) => ({ ...state, status: "accepted" }),
    Declined: (state) => ({ ...state, status: "declined" }),
  },
  decide: {
    place: ({ status }, data) => (status === "new" ? [{ type: "Placed", data }] : reject("already-placed")),
    accept: ({ status, email }) => {
      if (status === "new") return reject("unknown-order");
      return status === "placed" ? [{ type: "Accepted", data: { email } }] : [];
    },
    decline: ({ status }, data) => {
      if (status === "new") return reject("unknown-order");
      return status === "placed" ? [{ type: "Declined", data }] : [];
    },
  },
});
