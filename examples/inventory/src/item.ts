import { defineAggregate, reject } from "contrail-es";
import { z } from "zod";

const quantity = z.number().int().positive();
const Listing = z.object({ name: z.string().min(1), priceCents: z.number().int().nonnegative() });
const Quantity = z.object({ quantity });
// A sale records what it earned and what it left, so that each reader needs only the event in hand.
const Sale = z.object({ quantity, totalCents: z.number().int(), left: z.number().int() });

/** Something that the shop sells. Its id is its article number. */
export const Item = defineAggregate({
  name: "item",
  events: { Created: Listing, Stocked: Quantity, Sold: Sale },
  commands: { create: Listing, stock: Quantity, sell: Quantity },
  initial: () => ({ exists: false, priceCents: 0, stock: 0 }),
  evolve: {
    Created: (state, { data }) => ({ ...state, exists: true, priceCents: data.priceCents }),
    Stocked: (state, { data }) => ({ ...state, stock: state.stock + data.quantity }),
    Sold: (state, { data }) => ({ ...state, stock: data.left }),
  },
  decide: {
    create: (state, data) => (state.exists ? reject("already-exists") : [{ type: "Created", data }]),
    stock: (state, data) => (state.exists ? [{ type: "Stocked", data }] : reject("unknown-item")),
    sell: ({ exists, priceCents, stock }, { quantity }) => {
      if (!exists) return reject("unknown-item");
      if (quantity > stock) return reject("out-of-stock");
      return [{ type: "Sold", data: { quantity, totalCents: quantity * priceCents, left: stock - quantity } }];
    },
  },
});
