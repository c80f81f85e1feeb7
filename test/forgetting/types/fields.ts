// Compiled by types.test.ts, and never run.
import { defineAggregate, isForgotten, personal } from "contrail-es";
import { z } from "zod";

const Details = z.object({ email: z.string(), plan: z.string() });

// @ts-expect-error no such field
personal(Details, { fields: ["phone"] });
// @ts-expect-error a subject is a string
personal(Details, { fields: ["email"], subject: ({ data }) => data.plan.length });

defineAggregate({
  name: "customer",
  events: { Joined: personal(Details, { fields: ["email"] }) },
  initial: () => ({ text: "" }),
  evolve: {
    Joined: (_state, { data }) => {
      // @ts-expect-error it may be forgotten
      data.email.toLowerCase();
      return { text: isForgotten(data.email) ? data.plan : data.email };
    },
  },
});
