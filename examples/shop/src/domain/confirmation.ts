import { defineAggregate } from "contrail-es";
import { z } from "zod";

const Recipient = z.object({ email: z.email() });

/** The record that a customer was told of an order. Its id is the order's. */
export const Confirmation = defineAggregate({
  name: "confirmation",
  events: { Sent: Recipient },
  commands: { record: Recipient },
  initial: () => ({ sent: false }),
  evolve: { Sent: () => ({ sent: true }) },
  decide: { record: ({ sent }, data) => (sent ? [] : [{ type: "Sent", data }]) },
});
