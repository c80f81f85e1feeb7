import { defineAggregate } from "contrail-es";
import { z } from "zod";

const Ticket = z.object({ ticket: z.number().int() });

/** Counts tickets. It does not refuse a repeat, so a command that was applied twice would show in the log. */
export const Counter = defineAggregate({
  name: "counter",
  events: { Counted: Ticket },
  commands: { count: Ticket },
  initial: () => ({ total: 0 }),
  evolve: { Counted: ({ total }) => ({ total: total + 1 }) },
  decide: { count: (_state, data) => [{ type: "Counted", data }] },
});
