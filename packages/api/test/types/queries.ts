import { type App, defineQuery, type Page, type ProjectionDefinition } from "contrail-es";
import { createHandler } from "contrail-es/http";
import { expectTypeOf } from "vitest";
import { z } from "zod";

type Course = { tenant: string; teacher: string; free: number; created: Date };
declare const app: App;
declare const view: ProjectionDefinition<Course>;
const base = { name: "q", input: z.object({ teacher: z.string() }), view };
const caller = { tenant: "a" };

const Open = defineQuery({
  name: "open",
  caller: z.object({ tenant: z.string() }),
  input: z.object({ teacher: z.string() }),
  view,
  query: ({ teacher }, { caller }) => ({ where: { tenant: caller.tenant, teacher }, orderBy: { created: "desc" } }),
  select: ({ free, tenant }, { caller }) => ({ free, isOwn: tenant === caller.tenant }),
});
const All = defineQuery({ ...base, query: () => ({}) });
defineQuery({ ...base, query: async ({ teacher }) => ({ where: { teacher }, orderBy: { free: "asc" } }) });
defineQuery({ ...base, query: () => ({ orderBy: { free: "asc" } }) });
defineQuery({
  ...base,
  query: ({ teacher }) => (teacher ? { where: { teacher }, orderBy: { free: "asc" } } : { where: { or: [] } }),
});
defineQuery({ ...base, query: ({ teacher }) => ({ where: teacher ? { teacher } : { free: { gt: 0 } } }) });

expectTypeOf(Open.name).toEqualTypeOf<"open">();
expectTypeOf(app.query(Open, { teacher: "t" }, { caller, limit: 1 })).toEqualTypeOf<
  Promise<Page<{ free: number; isOwn: boolean }>>
>();
expectTypeOf(app.live(All, { teacher: "t" })).toEqualTypeOf<AsyncIterable<Page<Course>>>();
createHandler(app, { queries: [Open, All], authorize: () => ({ allow: true, caller, callerId: "a" }) });

// @ts-expect-error The caller is missing.
app.query(Open, { teacher: "t" });
// @ts-expect-error The caller does not fit.
app.live(Open, { teacher: "t" }, { caller: {} });
// @ts-expect-error The input does not fit.
app.query(Open, {}, { caller });
// @ts-expect-error A live query has no cursor.
app.live(Open, { teacher: "t" }, { caller, cursor: "c" });
// @ts-expect-error A misspelt field, beside one that exists.
defineQuery({ ...base, query: ({ teacher }) => ({ where: { teacher, tenat: "a" } }) });
// @ts-expect-error The same, in an async function.
defineQuery({ ...base, query: async ({ teacher }) => ({ where: { teacher, tenat: "a" } }) });
// @ts-expect-error A value of the wrong type.
defineQuery({ ...base, query: ({ teacher }) => ({ where: { free: teacher } }) });
// @ts-expect-error The document has no such field.
defineQuery({ ...base, query: () => ({}), select: ({ price }) => price });
// @ts-expect-error Without a schema there is no caller.
defineQuery({ ...base, query: (_input, { caller }) => ({ where: { tenant: caller.tenant } }) });
