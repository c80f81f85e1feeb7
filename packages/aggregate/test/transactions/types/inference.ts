// Compiled by types.test.ts, and never run.
import { type App, defineAggregate, inMemory, type Transaction, type TransactionOutcome } from "contrail-es";
import { z } from "zod";

/** True only for identical types, so `any` passes for nothing else. */
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function exactly<Expected>(): <Actual>(
  value: Actual,
  ...same: Same<Actual, Expected> extends true ? [] : [never]
) => void;

const Amount = z.object({ amount: z.number() });
const Till = defineAggregate({
  name: "till",
  events: { Added: Amount, Closed: z.object({ by: z.string() }) },
  commands: { add: Amount, close: z.undefined() },
  initial: () => ({ total: 0 }),
  evolve: { Added: ({ total }, { data }) => ({ total: total + data.amount }), Closed: (state) => state },
  decide: {
    add: (_state, data) => [{ type: "Added", data }],
    close: () => [{ type: "Closed", data: { by: "clock" } }],
  },
});

const app = inMemory();

async function addOne(tx: Transaction): Promise<number> {
  const { state, version, events } = await tx.execute(Till, "a", "add", { amount: 1 }, { expectedVersion: 0 });
  exactly<{ total: number }>()(state);
  exactly<number>()(version);
  for (const event of events) {
    exactly<"till">()(event.aggregateType);
    exactly<string | undefined>()(event.transactionId);
    if (event.type === "Added") exactly<{ amount: number }>()(event.data);
    else exactly<{ by: string }>()(event.data);
    // @ts-expect-error an event that is not stored has no position
    event.position;
  }
  exactly<{ total: number }>()((await tx.load(Till, "a")).state);
  await tx.execute(Till, "a", "close");

  // @ts-expect-error no such command
  await tx.execute(Till, "a", "empty", { amount: 1 });
  // @ts-expect-error the input has the wrong type
  await tx.execute(Till, "a", "add", { amount: "1" });
  // @ts-expect-error the input is missing
  await tx.execute(Till, "a", "add");
  // @ts-expect-error only the whole transaction has a command id
  await tx.execute(Till, "a", "add", { amount: 1 }, { commandId: "c" });
  return state.total;
}

exactly<number>()(await app.transaction(addOne, { commandId: "c", maxRetries: 3 }));
exactly<Promise<boolean>>()(app.transaction(() => Math.random() > 0.5));
exactly<TransactionOutcome<number>>()(await app.transaction(addOne, { withPosition: true, commandId: "c" }));
const widened = { withPosition: true, commandId: "c" };
exactly<number | TransactionOutcome<number>>()(await app.transaction(addOne, widened));
// A wrapper that knows nothing of `withPosition` is still an app.
const wrapped: App = { ...app, transaction: (callback, options) => app.transaction(callback, options) };
exactly<number>()(await wrapped.transaction(addOne));
// @ts-expect-error only a command has an expected version
await app.transaction(addOne, { expectedVersion: 1 });

// A mock that knows nothing of claims is still a transaction.
declare const parts: Pick<Transaction, "execute" | "load">;
await addOne({ execute: parts.execute, load: parts.load });
exactly<string | undefined>()(await app.transaction((tx) => tx.ownerOf("email", "a")));
exactly<boolean>()(await app.transaction((tx) => tx.release("email", "a", "u")));
// @ts-expect-error a claim needs an owner
await app.transaction((tx) => tx.claim("email", "a"));
