import { defineProjection, type ProjectionDefinition, type ProjectionSpec, type Where } from "contrail-es";
import { expectTypeOf } from "vitest";
import { Account } from "../../../../test/support/account.js";

interface Row {
  owner: string;
  state: "open" | "closed";
  tags: string[];
}
type From = readonly [typeof Account];
const row: Row = { owner: "", state: "open", tags: [] };
const common = { name: "rows", from: [Account] } as const;

const Rows = defineProjection({
  ...common,
  key: (event) => (event.data.amount > 0 ? event.aggregateId : { where: { tags: { has: event.id }, state: "open" } }),
  initial: () => row,
  on: { Deposited: (document) => document },
});
expectTypeOf(Rows).toEqualTypeOf<ProjectionDefinition<Row, From>>();

// Each branch may name other fields.
const Branches = defineProjection({
  ...common,
  key: (event) => (event.data.amount > 0 ? { where: { state: "open" } } : { where: { owner: event.aggregateId } }),
  initial: (owner: string) => ({ ...row, owner }),
  on: { Deposited: (document) => document },
});
expectTypeOf(Branches.initial("").state).toEqualTypeOf<Row["state"]>();

const rest = { ...common, initial: () => row, on: {} };
// @ts-expect-error: no such field
defineProjection({ ...rest, key: () => ({ where: { ownr: "ada" } }) });
// @ts-expect-error: not a string
defineProjection({ ...rest, key: () => ({ where: { owner: 1 } }) });
// @ts-expect-error: not one of the states
defineProjection({ ...rest, key: () => ({ where: { state: "full" } }) });
// @ts-expect-error: a condition must be under `where`
defineProjection({ ...rest, key: () => ({ owner: "ada" }) });

// Code that names a spec gets only keys from it, unless it asks for more.
declare const spec: ProjectionSpec<From, Row, "Deposited">;
expectTypeOf(spec.key).returns.toEqualTypeOf<string | readonly string[] | undefined>();
expectTypeOf(defineProjection(spec)).toEqualTypeOf<ProjectionDefinition<Row, From>>();
declare const matching: ProjectionSpec<From, Row, "Deposited", { where: Where<Row> }>;
expectTypeOf(defineProjection(matching)).toEqualTypeOf<ProjectionDefinition<Row, From>>();

export function defineAny<Document>(
  generic: ProjectionSpec<From, Document, "Deposited">,
): ProjectionDefinition<Document> {
  return defineProjection(generic);
}

export function defineGeneric<Document>(initial: () => Document, where: Where<Document>): void {
  defineProjection({ ...common, key: ({ id }) => [id], initial, on: { Deposited: (document) => document } });
  const given: ProjectionSpec<From, Document, never, { where: Where<Document> }> = {
    ...common,
    key: () => ({ where }),
    initial,
    on: {},
  };
  defineProjection(given);
}

// The compiler by itself allows extra fields in what a function returns.
// @ts-expect-error: no such field, beside one that there is
defineProjection({ ...rest, key: () => ({ where: { state: "open", ownr: "ada" } }) });
// @ts-expect-error: no such field, in an alternative
defineProjection({ ...rest, key: () => ({ where: { or: [{ state: "open", ownr: "ada" }] } }) });
const misspelt = { where: { state: "open", ownr: "ada" } } as const;
// @ts-expect-error: no such field, in one of several branches
defineProjection({ ...rest, key: () => (row.owner ? "a" : row.tags[0] ? { where: { owner: "" } } : misspelt) });
