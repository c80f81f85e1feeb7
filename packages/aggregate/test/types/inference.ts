// Compiled by types.test.ts, and never run.
import {
  type AggregateDefinition,
  defineAggregate,
  type EventOf,
  inMemory,
  type Position,
  reject,
  type StateOf,
} from "contrail-es";
import * as v from "valibot";
import { z } from "zod";
import { exactly, some } from "./exactly.js";

// @ts-expect-error the check itself refuses `any`
exactly<number>()(JSON.parse(""));

const Amount = z.object({ amount: z.number() });
const Day = v.pipe(
  v.string(),
  v.transform((text) => new Date(text)),
);
type State = { total: number };

const Till = defineAggregate({
  name: "till",
  events: { Paid: Amount, Dated: Day, Closed: z.undefined() },
  commands: { pay: Amount, date: Day, close: z.undefined() },
  initial: () => ({ total: 0 }),
  evolve: {
    Paid: (state, event) => {
      exactly<State>()(state);
      exactly<{ amount: number }>()(event.data);
      exactly<"Paid">()(event.type);
      exactly<"till">()(event.aggregateType);
      return state;
    },
    Dated: (state, { data }) => {
      exactly<Date>()(data);
      return state;
    },
    Closed: (state) => state,
  },
  decide: {
    pay: (state, input, context) => {
      exactly<State>()(state);
      exactly<{ amount: number }>()(input);
      exactly<number>()(context.version);
      return input.amount > 0 ? [{ type: "Paid", data: input }] : reject("nothing-to-pay");
    },
    date: async (_state, day) => {
      exactly<Date>()(day);
      return [{ type: "Dated", data: day.toISOString() }];
    },
    close: () => [{ type: "Closed" }],
  },
  upcast: { Paid: [(old: string) => Number(old), (amount: number) => ({ amount })] },
});

exactly<State>()(some<StateOf<typeof Till>>());
exactly<"Paid" | "Dated" | "Closed">()(some<EventOf<typeof Till>>().type);

const tills = inMemory().aggregate(Till);
const outcome = await tills.execute("a", "pay", { amount: 1 }, { commandId: "c" });
exactly<State>()(outcome.state);
exactly<number>()(outcome.version);
exactly<Position>()(outcome.position);
for (const event of outcome.events) if (event.type === "Dated") exactly<Date>()(event.data);
for await (const event of tills.read("a")) if (event.type === "Paid") exactly<{ amount: number }>()(event.data);
await tills.execute("a", "date", "2020-01-01");
await tills.execute("a", "close");
await tills.execute("a", "close", undefined, { expectedVersion: 1 });
// @ts-expect-error misspelt command
await tills.execute("a", "pya", { amount: 1 });
// @ts-expect-error wrong payload
await tills.execute("a", "pay", { amount: "1" });
// @ts-expect-error missing payload
await tills.execute("a", "pay");
// @ts-expect-error the schema's output, where its input belongs
await tills.execute("a", "date", new Date());
// @ts-expect-error misspelt option
await tills.execute("a", "pay", { amount: 1 }, { expectVersion: 1 });

const loaded = await tills.load("a");
exactly<State>()(loaded.state);
loaded.raise("Paid", { amount: 1 });
loaded.raise("Dated", "2020-01-01");
loaded.raise("Closed");
// @ts-expect-error misspelt event
loaded.raise("Payed", { amount: 1 });
// @ts-expect-error another event's data
loaded.raise("Paid", "2020-01-01");
// @ts-expect-error missing data
loaded.raise("Paid");
exactly<State>()((await tills.save(loaded)).state);

const sum = await tills.fold("a", 0, (total, event) => (event.type === "Paid" ? total + event.data.amount : total));
exactly<number>()(sum);
// @ts-expect-error the step gives another type than it takes
await tills.fold("a", 0, (_total, event) => event.type);

const base = { name: "t", events: { Paid: Amount }, initial: () => ({ total: 0 }) };
const Paid = (state: State) => state;
const commanded = { ...base, commands: { pay: Amount }, evolve: { Paid } };
const Bare = defineAggregate({ ...base, evolve: { Paid } });
defineAggregate({ ...commanded, decide: { pay: () => [] } });
defineAggregate({
  name: "door",
  events: { Set: z.object({ to: z.enum(["open", "shut"]), floors: z.array(z.literal([1, 2])) }), Rang: z.undefined() },
  commands: { open: z.undefined(), ring: z.undefined(), jam: z.undefined() },
  initial: () => 0,
  evolve: { Set: (count) => count, Rang: (count) => count + 1 },
  // Functions with no parameters are typed before the events are known.
  decide: {
    open: () => [{ type: "Rang" }, { type: "Set", data: { to: "open", floors: [1] } }],
    ring: async () => [{ type: "Rang" }],
    jam: () => reject("jammed"),
  },
});
export const all: AggregateDefinition[] = [Till, Bare];

// @ts-expect-error it has no commands
await inMemory().aggregate(Bare).execute("a", "pay", {});
// @ts-expect-error missing evolve case
defineAggregate({ ...base, evolve: {} });
// @ts-expect-error extra evolve case
defineAggregate({ ...base, evolve: { Paid, Other: Paid } });
// @ts-expect-error evolve gives another state
defineAggregate({ ...base, evolve: { Paid: () => ({ total: "1" }) } });
// @ts-expect-error missing decide
defineAggregate({ ...commanded });
// @ts-expect-error missing decide case
defineAggregate({ ...commanded, decide: {} });
// @ts-expect-error extra decide case
defineAggregate({ ...commanded, decide: { pay: () => [], other: () => [] } });
// @ts-expect-error a decide case with no commands
defineAggregate({ ...base, evolve: { Paid }, decide: { pay: () => [] } });
// @ts-expect-error decide gives a misspelt event
defineAggregate({ ...commanded, decide: { pay: (_state, data) => [{ type: "Payed", data }] } });
// @ts-expect-error decide gives wrong data
defineAggregate({ ...commanded, decide: { pay: () => [{ type: "Paid", data: { amount: "1" } }] } });
// @ts-expect-error the last upcast step gives the wrong shape
defineAggregate({ ...base, evolve: { Paid }, upcast: { Paid: [(amount: string) => ({ amount })] } });
// @ts-expect-error upcast of a misspelt event
defineAggregate({ ...base, evolve: { Paid }, upcast: { Payed: [(amount: number) => ({ amount })] } });
