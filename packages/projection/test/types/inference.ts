import { defineProjection, inMemory, memoryViews, type Page, type ViewChange } from "contrail-es";
import { expectTypeOf } from "vitest";
import { Account } from "../../../../test/support/account.js";

const common = { name: "balances", from: [Account], initial: () => ({ balance: 0 }) } as const;

const Balances = defineProjection({
  ...common,
  key: (event) => {
    expectTypeOf(event.type).toEqualTypeOf<"Deposited" | "Withdrawn">();
    return event.aggregateId;
  },
  on: {
    Deposited: (view, { data }, key) => {
      expectTypeOf(view).toEqualTypeOf<{ balance: number }>();
      expectTypeOf(data.amount).toEqualTypeOf<number>();
      expectTypeOf(key).toEqualTypeOf<string>();
      return view;
    },
    Withdrawn: () => null,
  },
});

const view = await inMemory().project(Balances, { storage: memoryViews() });
expectTypeOf(await view.get("a")).toEqualTypeOf<{ balance: number } | undefined>();
expectTypeOf(await view.list()).toEqualTypeOf<Page<{ balance: number }>>();
expectTypeOf(view.watch()).toEqualTypeOf<AsyncIterable<ViewChange<{ balance: number }>>>();

const key = (): string => "all";
// @ts-expect-error: no such event
defineProjection({ ...common, key, on: { Depositted: () => null } });
// @ts-expect-error: not the document
defineProjection({ ...common, key, on: { Deposited: () => ({ balance: "1" }) } });
// @ts-expect-error: nothing returned
defineProjection({ ...common, key, on: { Deposited: () => {} } });
// @ts-expect-error: async
defineProjection({ ...common, key, on: { Deposited: async (view) => view } });
// @ts-expect-error: no such field
defineProjection({ ...common, key, on: { Deposited: (_view, { data }) => ({ balance: data.sum }) } });
// @ts-expect-error: a key is a string
defineProjection({ ...common, key: () => 1, on: { Deposited: () => null } });

// A view that only runs SQL has none of key, initial and on. Any other view has them all.
defineProjection({ name: "deposits", from: [Account] });
// @ts-expect-error: no initial
defineProjection({ name: "deposits", from: [Account], key, on: { Deposited: () => null } });
// @ts-expect-error: no key
defineProjection({ ...common, on: { Deposited: () => null } });

// What a handler returns is checked against the document, so its literals and tuples need no `as const`.
type Pair = { kind: "none" } | { kind: "pair"; pair: [number, string] };
defineProjection({
  name: "pairs",
  from: [Account],
  key: (event) => event.aggregateId,
  initial: (): Pair => ({ kind: "none" }),
  on: {
    Deposited: (_view, { data, id }) => ({ kind: "pair", pair: [data.amount, id] }),
    Withdrawn: () => ({ kind: "none" }),
  },
});

const spec = { name: "counts", from: [Account] as const, key: () => "", initial: () => 0, on: {} };
expectTypeOf([spec].map(defineProjection)[0]?.initial("")).toEqualTypeOf<number | undefined>();
expectTypeOf(defineProjection(JSON.parse("{}")).initial("")).toBeUnknown();
