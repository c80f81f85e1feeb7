// Compiled by types.test.ts, and never run. Every function here is typed before the definition around it is known.
import { defineAggregate, defineProjection, defineWorkflow } from "contrail-es";
import { z } from "zod";

enum Size {
  Small = 0,
  Large = 1,
}
type Phase = { phase: "new" } | { phase: "open"; tries: number } | { phase: "shut" };
const initial = (): Phase => ({ phase: "new" });

const Door = defineAggregate({
  name: "door",
  events: {
    Set: z.object({ to: z.enum(["open", "shut"]), size: z.literal(Size.Large) }),
    Turned: z.enum(["left", "right"]),
    Moved: z.tuple([z.number(), z.literal(1n)]),
  },
  upcast: {
    Set: [
      (old: string) => ({ isOpen: old === "open" }),
      (old: { isOpen: boolean }) => ({ to: old.isOpen ? "open" : "shut", size: Size.Large }),
    ],
    Turned: [() => "left"],
    Moved: [(old) => old, (old) => [old, 1n]],
  },
  initial,
  evolve: {
    Moved: (state) => state,
    Set: () => ({ phase: "open", tries: 0 }),
    Turned: (_state: Phase) => ({ phase: "shut" }),
  },
});

const base = { name: "n", from: [Door], key: () => "k", initial } as const;
defineWorkflow({
  name: "n",
  from: [Door],
  key: () => "k",
  initial,
  on: { Set: () => ({ phase: "open", tries: 0 }), Turned: (_state) => ({ phase: "shut" }) },
  onTimer: { late: () => ({ phase: "shut" }) },
  onRejected: () => ({ phase: "shut" }),
});
defineWorkflow({ ...base, initial: (): "new" | "done" => "new", on: { Set: () => "done" } });
defineProjection({ ...base, on: { Set: () => ({ phase: "open", tries: 0 }), Turned: () => null } });

// A handler whose parameters are inferred still gets the exact state as the context of its result.
type Rich = { seen: Set<string>; pair: [number, "a" | "b"]; format: (count: number) => string };
declare const rich: () => Rich;
defineWorkflow({
  ...base,
  initial: rich,
  on: { Set: (_state) => ({ seen: new Set(), pair: [1, "a"], format: (count) => count.toFixed() }) },
});
export const generic = <State>(first: () => State) =>
  defineWorkflow({ ...base, initial: first, on: { Set: (state) => state, Turned: () => first() } });

const turning = { name: "d", events: { Turned: z.enum(["left", "right"]) }, initial, evolve: { Turned: initial } };
// @ts-expect-error not one of the enum
defineAggregate({ ...turning, upcast: { Turned: [() => "up"] } });
// @ts-expect-error no such state
defineAggregate({ ...turning, evolve: { Turned: () => ({ phase: "ajar" }) } });
// @ts-expect-error no such state
defineWorkflow({ ...base, on: { Set: () => ({ phase: "ajar" }) } });
// @ts-expect-error half of a state
defineWorkflow({ ...base, on: { Set: () => ({ phase: "open" }) } });
// @ts-expect-error no such document
defineProjection({ ...base, on: { Set: () => ({ phase: "ajar" }) } });

declare const anything: () => unknown;
defineWorkflow({ ...base, initial: anything, on: { Set: anything, Turned: () => {} } });
