import { defineAggregate, reject } from "contrail-es";
import { z } from "zod";

const Quantity = z.object({ quantity: z.number().int().positive() });

/** How many of an item are free to be ordered. Its id is the item's. */
export const Shelf = defineAggregate({
  name: "shelf",
  events: { Filled: Quantity, Reserved: Quantity, Released: Quantity },
  commands: { fill: Quantity, reserve: Quantity, release: Quantity },
  initial: () => ({ free: 0 }),
  evolve: {
    Filled: ({ free }, { data }) => ({ free: free + data.quantity }),
    Reserved: ({ free }, { data }) => ({ free: free - data.quantity }),
    Released: ({ free }, { data }) => ({ free: free + data.quantity }),
  },
  decide: {
    fill: (_state, data) => [{ type: "Filled", data }],
    reserve: ({ free }, data) => (data.quantity > free ? reject("out-of-stock") : [{ type: "Reserved", data }]),
    release: (_state, data) => [{ type: "Released", data }],
  },
});
