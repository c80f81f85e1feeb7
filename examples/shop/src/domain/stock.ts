import { defineAggregate } from "contrail-es";
import { z } from "zod";

const Delivery = z.object({ quantity: z.number().int().positive() });
const Reservation = Delivery.extend({ orderId: z.string() });

/** The stock of one article. It answers each order once, however often it is asked. */
export const Stock = defineAggregate({
  name: "stock",
  events: { Received: Delivery, Reserved: Reservation, Refused: Reservation },
  commands: { receive: Delivery, reserve: Reservation },
  initial: () => ({ available: 0, answered: [] as string[] }),
  evolve: {
    Received: (state, { data }) => ({ ...state, available: state.available + data.quantity }),
    Reserved: ({ available, answered }, { data }) => ({
      available: available - data.quantity,
      answered: [...answered, data.orderId],
    }),
    Refused: (state, { data }) => ({ ...state, answered: [...state.answered, data.orderId] }),
  },
  decide: {
    receive: (_state, data) => [{ type: "Received", data }],
    reserve: ({ available, answered }, data) => {
      if (answered.includes(data.orderId)) return [];
      return [{ type: data.quantity <= available ? "Reserved" : "Refused", data }];
    },
  },
});
