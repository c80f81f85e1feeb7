// Compiled by types.test.ts, and never run.
import { defineAggregate, inMemory } from "contrail-es";
import { z } from "zod";

const Account = defineAggregate({
  name: "account",
  events: { Deposited: z.object({ amount: z.number() }) },
  initial: () => ({}),
  evolve: { Deposited: (state) => state },
});
const Door = defineAggregate({
  name: "door",
  events: { Opened: z.object({ by: z.string() }) },
  initial: () => ({}),
  evolve: { Opened: (state) => state },
});
const app = inMemory();

void app.subscribe({
  name: "each",
  from: [Account, Door],
  on: {
    Deposited: ({ data }, { signal }) => [data.amount satisfies number, signal satisfies AbortSignal],
    // @ts-expect-error: the data of another event
    Opened: ({ data }) => data.amount,
  },
  middleware: [({ events }, next) => (events[0]?.type satisfies "Deposited" | "Opened" | undefined) && next()],
  onError: ({ event }) => (event?.type === "Opened" && event.data.by.startsWith("a") ? "skip" : "park"),
});
void app.subscribe({
  name: "batch",
  from: [Account, Door],
  onBatch: (events) => events.map((event) => (event.type === "Opened" ? event.data.by.length : event.data.amount)),
});
// @ts-expect-error: the type must be narrowed first
void app.subscribe({ name: "x", from: [Account, Door], onBatch: (events) => events[0]?.data.amount });
// @ts-expect-error: an event of an aggregate that is not in from
void app.subscribe({ name: "x", from: [Account], on: { Opened: () => {} } });
// @ts-expect-error: no such action
void app.subscribe({ name: "x", from: [Account], on: {}, onError: () => "ignore" });
// @ts-expect-error: no such place
void app.subscribe({ name: "x", from: [Account], on: {}, start: "later" });
