import { defineAggregate, defineProjection, defineQuery } from "contrail-es";
import { z } from "zod";

const Details = z.object({ tenant: z.string(), name: z.string(), salary: z.number(), hired: z.date() });

export const Employee = defineAggregate({
  name: "employee",
  events: { Recorded: Details },
  commands: { record: Details },
  initial: () => ({}),
  evolve: { Recorded: (state) => state },
  decide: { record: (_state, data) => [{ type: "Recorded", data }] },
});

export const Staff = defineProjection({
  name: "staff",
  from: [Employee],
  key: (event) => event.aggregateId,
  initial: () => ({ tenant: "", name: "", salary: 0, hired: new Date(0) }),
  on: { Recorded: (_document, { data }) => data },
});

const Caller = z.object({ tenant: z.string() });

/** One tenant's staff, in the order of a field that the caller does not get. */
export const BySalary = defineQuery({
  name: "bySalary",
  caller: Caller,
  input: z.object({ since: z.date().optional() }),
  view: Staff,
  query: ({ since = new Date(0) }, { caller }) => ({
    where: { tenant: caller.tenant, hired: { gte: since } },
    orderBy: { salary: "desc" },
  }),
  select: ({ name, hired }) => ({ name, hired }),
});

/** A query on `Staff` that takes any input, with some parts replaced. */
export function staffQuery(parts = {}) {
  return defineQuery({ name: "other", input: z.any(), view: Staff, query: () => ({}), ...parts });
}

/** Records an employee, and gives the position. */
export async function record(app, id, tenant, salary, more = {}) {
  const details = { tenant, name: id.toUpperCase(), salary, hired: new Date(1_000), ...more };
  return (await app.aggregate(Employee).execute(id, "record", details)).position;
}

/** Runs the view with three employees of tenant a and two of tenant b. */
export async function runStaff(app) {
  const view = await app.project(Staff);
  const salaries = { a1: 91_234, a2: 71_234, a3: 51_234, b1: 81_234, b2: 61_234 };
  for (const [id, salary] of Object.entries(salaries)) await view.waitFor(await record(app, id, id[0], salary));
  return view;
}

export const keysOf = (page) => page.documents.map(({ key }) => key);
