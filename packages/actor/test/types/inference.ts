// Compiled by types.test.ts, and never run.
import { type ActorDefinition, defineActor, defineAggregate, inMemory } from "contrail-es";
import { z } from "zod";

/** True only for identical types, so `any` passes for nothing else. */
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function exactly<Expected>(): <Actual>(
  value: Actual,
  ...same: Same<Actual, Expected> extends true ? [] : [never]
) => void;

const Counter = defineActor({
  name: "Counter",
  messages: { add: z.string().transform(Number), read: z.void(), ping: z.void() },
  initial: (id) => ({ id, total: 0 }),
  on: {
    add: (context, by) => {
      exactly<number>()(by);
      exactly<{ id: string; total: number }>()(context.state);
      return context.state.total + by;
    },
    read: async ({ state }) => ({ of: state.id }),
    ping: () => new Date(),
  },
  onStart: ({ state }) => exactly<number>()(state.total),
  onStop: ({ state }) => exactly<string>()(state.id),
});
const counters = (await inMemory()).actor(Counter);

exactly<"Counter">()(Counter.name);
exactly<number>()(await counters.ask("a", "add", "1"));
exactly<{ of: string }>()(await counters.ask("a", "read"));
exactly<Date>()(await counters.ask("a", "ping", undefined, { timeoutMs: 1 }));
exactly<Promise<void>>()(counters.tell("a", "add", "1"));
Counter satisfies ActorDefinition;

// @ts-expect-error The input is what the schema takes, not what it gives.
counters.ask("a", "add", 1);
// @ts-expect-error The input is needed.
counters.tell("a", "add");
// @ts-expect-error There is no such message.
counters.ask("a", "subtract");
// @ts-expect-error A handler is missing.
defineActor({ name: "A", messages: { a: z.void() }, initial: () => 0, on: {} });
// @ts-expect-error A handler has no message.
defineActor({ name: "A", messages: { a: z.void() }, initial: () => 0, on: { a: () => 1, b: () => 2 } });

const Aggregate = defineAggregate({ name: "A", events: {}, initial: () => 0, evolve: {} });
// @ts-expect-error An aggregate is not an actor.
Aggregate satisfies ActorDefinition;
