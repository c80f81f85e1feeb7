// Compiled by types.test.ts, and never run.
import {
  type AggregateDefinition,
  type CommandContext,
  type DecideContext,
  type DecideResult,
  declareDeps,
  defineAggregate,
  defineWorkflow,
  inMemory,
  isRejection,
  type Rejection,
  type RejectionOf,
  reject,
} from "contrail-es";
import { given } from "contrail-es/testing";
import { z } from "zod";
import { exactly, some } from "./exactly.js";

type Deps = { capacityOf(course: string): number };
const rejections = {
  full: z.object({ capacity: z.number() }),
  closed: z.undefined(),
  barred: z.object({ by: z.enum(["dean", "bursar"]), terms: z.array(z.number()) }),
  late: z.string().transform((text) => new Date(text)),
};
const base = {
  name: "course",
  events: { Booked: z.string() },
  commands: { book: z.string() },
  initial: () => 0,
  evolve: { Booked: (taken: number) => taken + 1 },
};
const closed = () => reject("closed");

const Course = defineAggregate({
  ...base,
  commands: { book: z.string(), bar: z.undefined(), close: z.undefined() },
  rejections,
  deps: declareDeps<Deps>(),
  decide: {
    async book(taken, data, { now, newId, deps }) {
      exactly<Date>()(now);
      exactly<string>()(newId());
      exactly<Deps>()(deps);
      if (taken < 0) return reject("late", "2030-01-01");
      if (taken > 99) return reject("barred", { by: "dean", terms: [1] });
      return taken < 30 ? [{ type: "Booked", data }] : reject("full", { capacity: 30 });
    },
    bar: () => reject("barred", { by: "dean", terms: [1, 2] }),
    close: closed,
  },
});
const Open = defineAggregate({ ...base, decide: { book: () => reject("anything", 1) } });

// @ts-expect-error an undeclared reason
defineAggregate({ ...base, rejections, decide: { book: () => reject("ful") } });
// @ts-expect-error the same, beside a declared one
defineAggregate({ ...base, rejections, decide: { book: (n) => (n ? reject("closed") : reject("ful")) } });
// @ts-expect-error the same, beside events
defineAggregate({ ...base, rejections, decide: { book: async (n) => (n ? [] : reject("ful")) } });
// @ts-expect-error missing details
defineAggregate({ ...base, rejections, decide: { book: (_n) => reject("full") } });
// @ts-expect-error wrong details
defineAggregate({ ...base, rejections, decide: { book: (_n) => reject("full", { capacity: "30" }) } });
// @ts-expect-error details where none are declared
defineAggregate({ ...base, rejections, decide: { book: (_n) => reject("closed", 1) } });
defineAggregate({
  ...base,
  rejections,
  decide: {
    // @ts-expect-error an undeclared reason in one of several returns
    book(n) {
      if (n > 1) return reject("closed");
      if (n > 0) return reject("ful");
      return [];
    },
  },
});

const error = some<unknown>();
if (isRejection(error, Course)) {
  exactly<"full" | "closed" | "barred" | "late">()(error.reason);
  if (error.reason === "full") exactly<{ capacity: number }>()(error.details);
}
if (isRejection(error, Course, "late")) exactly<Date>()(error.details);
// @ts-expect-error an undeclared reason
isRejection(error, Course, "ful");
exactly<"full" | "closed" | "barred" | "late">()(some<RejectionOf<typeof Course>>().reason);

const app = inMemory();
const deps = { capacityOf: () => 30 };
app.aggregate(Course, { deps, cacheSize: 5 });
app.aggregate(Course);
// @ts-expect-error the wrong deps
app.aggregate(Course, { deps: { capacityOf: () => "30" } });

const booking = given(Course, [], { deps, now: new Date(), newId: () => "id" }).when("book", "ada");
await booking.thenRejected("full", { capacity: 30 });
await booking.thenRejected();
// @ts-expect-error an undeclared reason
await booking.thenRejected("ful");
// @ts-expect-error wrong details
await booking.thenRejected("full", { capacity: "30" });
// @ts-expect-error the wrong deps
given(Course, [], { deps: {} });
await given(Open).when("book", "ada").thenRejected(some<string>(), 1);

const follower = { name: "w", from: [Course], key: () => "k", initial: () => 0, on: {} } as const;
defineWorkflow({
  ...follower,
  to: [Course],
  onRejected(state, rejected) {
    exactly<"full" | "closed" | "barred" | "late">()(rejected.reason);
    if (rejected.reason === "full") exactly<{ capacity: number } | undefined>()(rejected.details);
    return state;
  },
});
defineWorkflow({
  ...follower,
  to: [Open],
  onRejected(state, { reason, details }) {
    exactly<string>()(reason);
    exactly<unknown>()(details);
    return state;
  },
});

// Programs that know nothing of declared rejections or deps.
export const all: AggregateDefinition[] = [Course, Open];
export const named: AggregateDefinition<string, number, typeof base.events, typeof base.commands> = Open;
export const built: DecideContext = { aggregateId: "a", version: 0, metadata: {} };
export const narrower: DecideContext = some<CommandContext>();
const book = (_taken: number, _name: string, _context: DecideContext): DecideResult<typeof base.events> => closed();
defineAggregate({ ...base, decide: { book } });
defineAggregate({ ...base, rejections, decide: { book } });
export let either = reject("one");
either = reject("other", { with: some<unknown>() });
either = some<Rejection>();
export const byName = new Map([
  ["one", reject("one")],
  ["other", reject("other", 1)],
]);
export const wrap = <Details>(reason: string, details: Details): Rejection => reject(reason, details);
export const open = <Definition extends AggregateDefinition>(one: Definition) => app.aggregate(one, { cacheSize: 5 });
