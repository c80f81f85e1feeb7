// Compiled by types.test.ts, and never run. A "says" comment gives what the compiler's error on the next line must hold.
import { defineActor, defineAggregate, defineWorkflow, inMemory, isRejection, reject } from "contrail-es";
import { given } from "contrail-es/testing";
import { z } from "zod";

const Amount = z.object({ amount: z.number() });
const base = {
  name: "till",
  events: { Paid: Amount, Closed: z.undefined() },
  commands: { pay: Amount, refund: Amount },
  rejections: { empty: z.undefined(), shut: z.undefined() },
  initial: () => 0,
  evolve: { Paid: () => 1, Closed: () => 0 },
};
const Till = defineAggregate({ ...base, decide: { pay: () => [], refund: () => [] } });
const app = inMemory();

// says: "pay" | "refund"
await app.aggregate(Till).execute("a", "pya", { amount: 1 });
// says: "pay" | "refund"
await app.cluster.aggregate(Till).execute("a", "pya", { amount: 1 });
// says: "pay" | "refund"
await app.transaction((tx) => tx.execute(Till, "a", "pya", { amount: 1 }));
// says: "pay" | "refund"
given(Till).when("pya", { amount: 1 });
defineWorkflow({
  name: "refunds",
  from: [Till],
  to: [Till],
  key: () => "k",
  initial: () => 0,
  on: {
    Paid(state, _event, { execute }) {
      // says: "pay" | "refund"
      execute(Till, "a", "pya", { amount: 1 });
      return state;
    },
  },
});
// says: "Closed" | "Paid"
(await app.aggregate(Till).load("a")).raise("Payed", { amount: 1 });
// says: "empty" | "shut"
defineAggregate({ ...base, decide: { pay: (_state) => reject("bare"), refund: () => [] } });
// says: "empty" | "shut"
isRejection(undefined, Till, "bare");
// says: "empty" | "shut"
await given(Till).when("pay", { amount: 1 }).thenRejected("bare");

const Counter = defineActor({
  name: "counter",
  messages: { add: z.number(), take: z.number() },
  initial: () => 0,
  on: { add: () => {}, take: () => {} },
});
// says: "add" | "take"
await app.actor(Counter).ask("a", "put", 1);
