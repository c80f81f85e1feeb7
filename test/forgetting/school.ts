import { defineAggregate, defineProjection, isForgotten, personal } from "contrail-es";
import { z } from "zod";

const Person = personal(z.object({ who: z.string(), email: z.string() }), {
  fields: ["email"],
  subject: ({ data }) => data.who,
});
const Plain = z.object({ who: z.string().optional(), title: z.string().optional() });

export const course = (more = {}) =>
  defineAggregate({
    name: "course",
    events: { Enrolled: Person, Assigned: Person, Moved: Plain, Renamed: Plain, Purged: Plain },
    commands: { record: z.object({ type: z.string(), data: z.unknown() }) },
    initial: () => ({}),
    evolve: Object.fromEntries(["Enrolled", "Assigned", "Moved", "Renamed", "Purged"].map((type) => [type, (s) => s])),
    decide: { record: (_state, event) => [event] },
    ...more,
  });
const readable = (email) => (isForgotten(email) ? null : email);

/** A document for each student. `Assigned`, `Renamed` and `Purged` find theirs by a `where`. */
export const students = (Course) =>
  defineProjection({
    name: "students",
    from: [Course],
    key({ type, aggregateId, data }) {
      if (type === "Purged") return { where: { teacher: { startsWith: data.who } } };
      return type === "Assigned" || type === "Renamed" ? { where: { course: aggregateId } } : data.who;
    },
    initial: () => ({}),
    on: {
      Enrolled: (student, { aggregateId, data }) => ({ ...student, course: aggregateId, email: readable(data.email) }),
      Moved: (student, { aggregateId }) => ({ ...student, course: aggregateId }),
      Assigned: (student, { data }) => ({ ...student, teacher: readable(data.email) }),
      Renamed: (student, { data }) => ({ ...student, title: data.title }),
      Purged: () => null,
    },
  });
