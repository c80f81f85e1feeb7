import { type App, defineActivity, defineAggregate, defineWorkflow, reject, type Workflow } from "contrail-es";
import { expectTypeOf } from "vitest";
import { z } from "zod";

const Order = defineAggregate({
  name: "order",
  events: { Placed: z.object({ cents: z.number() }) },
  commands: { place: z.object({ cents: z.number() }) },
  initial: () => ({}),
  evolve: { Placed: (state) => state },
  decide: { place: (_state, data) => [{ type: "Placed", data }] },
});

const Charge = defineActivity({
  name: "charge",
  input: z.object({ cents: z.number(), currency: z.string().default("EUR") }),
  output: z.object({ receipt: z.string(), status: z.enum(["paid", "held"]) }),
  run: async ({ cents, currency }) => (cents < 0 ? reject("negative") : { receipt: currency, status: "paid" }),
});
const Refund = defineActivity({ name: "refund", input: z.string(), output: z.void(), async run() {} });
const Unlisted = defineActivity({ name: "unlisted", input: z.string(), output: z.void(), run() {} });

// @ts-expect-error The output does not fit.
defineActivity({ name: "wrong", input: z.string(), output: z.number(), run: (text) => text });

const Checkout = defineWorkflow({
  name: "checkout",
  from: [Order],
  to: [Order],
  key: (event) => event.aggregateId,
  initial: () => ({ receipt: "" }),
  activities: [Charge, Refund],
  upcast: [(old: string) => ({ text: old }), (old: { text: string }) => ({ receipt: old.text })],
  on: {
    Placed(state, { data }, { call, execute }) {
      expectTypeOf(call(Charge, { cents: data.cents }, { subject: "ada" })).toEqualTypeOf<string>();
      execute(Order, "o", "place", data, { metadata: { user: "ada" } });
      // @ts-expect-error The input does not fit.
      call(Charge, { cents: "5" });
      // @ts-expect-error It is not in `activities`.
      call(Unlisted, "");
      return state;
    },
  },
  onResult: {
    charge(_state, { receipt }, { end, input }) {
      expectTypeOf(input).toEqualTypeOf<{ cents: number; currency: string }>();
      end();
      return { receipt };
    },
  },
  onFailure: {
    charge(state, { mayHaveTakenEffect }, { call, callId }) {
      if (mayHaveTakenEffect) call(Refund, callId);
      return state;
    },
  },
  onCancel: (state) => state,
});

const base = { name: "a", from: [Order], key: () => "", initial: () => ({ n: 0 }), on: {} } as const;
// @ts-expect-error There is no such activity.
defineWorkflow({ ...base, activities: [Charge], onResult: { chrage: () => ({ n: 0 }) } });
// @ts-expect-error The last upcast must give today's state.
defineWorkflow({ ...base, upcast: [(old: number) => ({ count: old })] });

declare const app: App;
const checkout = await app.workflow(Checkout, { activities: { charge: () => ({ receipt: "r", status: "held" }) } });
expectTypeOf((await checkout.result("o")).state).toEqualTypeOf<{ receipt: string }>();
expectTypeOf((await checkout.result("o")).status).toEqualTypeOf<"ended" | "cancelled">();
expectTypeOf(checkout).toExtend<Workflow<{ receipt: string }>>();
// @ts-expect-error A replacement has the activity's types.
await app.workflow(Checkout, { activities: { charge: () => 5 } });
await app.workflow(Checkout, { activities: { charge: async () => ({ receipt: "r", status: "held" }) } });
await app.workflow(Checkout, {
  activities: { charge: async ({ currency }) => ({ receipt: currency, status: "held" }) },
});
