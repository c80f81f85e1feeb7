// Compiled by types.test.ts, and never run.
import { defineAggregate, defineWorkflow, inMemory, type WorkflowDefinition } from "contrail-es";
import { manualClock } from "contrail-es/testing";
import { z } from "zod";

/** True only for identical types, so `any` passes for nothing else. */
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function exactly<Expected>(): <Actual>(
  value: Actual,
  ...same: Same<Actual, Expected> extends true ? [] : [never]
) => void;

const Count = z.object({ count: z.number() });
const Order = defineAggregate({
  name: "order",
  events: { Placed: z.object({ item: z.string() }), Paid: Count },
  initial: () => ({}),
  evolve: { Placed: (state) => state, Paid: (state) => state },
});
const Stock = defineAggregate({
  name: "stock",
  events: { Reserved: Count },
  commands: { reserve: Count },
  initial: () => ({}),
  evolve: { Reserved: (state) => state },
  decide: { reserve: (_state, data) => [{ type: "Reserved", data }] },
});

const Checkout = defineWorkflow({
  name: "checkout",
  from: [Order],
  to: [Stock],
  key: (event) => event.data.item,
  initial: () => ({ tries: 0 }),
  on: {
    Placed(state, { data }, { execute, setTimer }) {
      exactly<{ tries: number }>()(state);
      exactly<string>()(data.item);
      execute(Stock, "a", "reserve", { count: 1 });
      setTimer("payment", new Date());
      // @ts-expect-error no such command
      execute(Stock, "a", "burn", { count: 1 });
      // @ts-expect-error the wrong input
      execute(Stock, "a", "reserve", { count: "1" });
      // @ts-expect-error no input
      execute(Stock, "a", "reserve");
      // @ts-expect-error not in `to`
      execute(Order, "a", "reserve", { count: 1 });
      // @ts-expect-error no such timer
      setTimer("lunch", 1);
      return state;
    },
  },
  onTimer: { payment: ({ tries }) => ({ tries: tries + 1 }) },
  onRejected(state, { aggregateType, command }) {
    exactly<"stock">()(aggregateType);
    exactly<"reserve">()(command);
    return state;
  },
});

const base = { name: "w", from: [Order], key: () => "k", initial: () => ({ tries: 0 }) } as const;
// @ts-expect-error no such event
defineWorkflow({ ...base, on: { Lost: () => ({ tries: 1 }) } });
// @ts-expect-error the wrong state
defineWorkflow({ ...base, on: { Paid: () => ({ tries: "1" }) } });
// @ts-expect-error a handler cannot wait
defineWorkflow({ ...base, on: { Paid: async () => ({ tries: 1 }) } });

export const anyWorkflow: WorkflowDefinition = Checkout;
const checkout = await inMemory().workflow(Checkout, { clock: manualClock() });
exactly<{ tries: number }>()((await checkout.load("a")).state);
