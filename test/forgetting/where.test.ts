import { randomBytes } from "node:crypto";
import { defineAggregate, defineProjection, isForgotten, personal } from "contrail-es";
import { expect, inject, test } from "vitest";
import { z } from "zod";
import { documentsOf } from "../../packages/projection/test/fixtures.js";
import { newNamespace, openApp } from "../support/apps.js";
import { emailOf } from "./domain.mjs";
import { everythingIn } from "./scan.js";

const Person = personal(z.object({ who: z.string(), email: z.string() }), {
  fields: ["email"],
  subject: ({ data }) => data.who,
});
const Plain = z.object({ who: z.string().optional(), title: z.string().optional() });

const course = (more = {}) =>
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

const students = (Course) =>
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

/** Ada and Bob were in math when Tim was assigned to it. Bob has moved to art since, and Cyd has come later. */
async function school(partitions, Course = course()) {
  const namespace = newNamespace();
  const app = await openApp({ namespace, encryption: { masterKey: randomBytes(32) } });
  const view = await app.project(students(Course), { partitions });
  const courses = app.aggregate(course());
  const record = async (id, type, data) => view.waitFor((await courses.execute(id, "record", { type, data })).position);
  const person = (who) => ({ who, email: emailOf(who) });
  for (const [id, type, data] of [
    ["math", "Enrolled", person("ada")],
    ["math", "Enrolled", person("bob")],
    ["math", "Assigned", person("tim")],
    ["math", "Renamed", { title: "Algebra" }],
    ["art", "Moved", { who: "bob" }],
    ["math", "Enrolled", person("cyd")],
  ])
    await record(id, type, data);
  return {
    record,
    forget: async (who) => documentsOf(view, { after: (await app.forget(who)).position }),
    stored: () => everythingIn(inject("natsUrl"), namespace),
  };
}

const WITHOUT_TIM = {
  ada: { course: "math", email: emailOf("ada"), teacher: null, title: "Algebra" },
  bob: { course: "art", email: emailOf("bob"), teacher: null, title: "Algebra" },
  cyd: { course: "math", email: emailOf("cyd") },
};

test.each([1, 3])(
  "a forgotten person leaves every document that their event reached, even one that no longer matches (%i)",
  async (partitions) => {
    const { forget, stored } = await school(partitions);
    expect(await stored()).toContain(emailOf("tim"));
    expect(await forget("tim")).toEqual(WITHOUT_TIM);
    expect(await stored()).not.toContain(emailOf("tim"));
  },
);

test("a document that is folded again keeps what events with a where did to it", async () => {
  const { forget } = await school(2);
  expect((await forget("bob")).bob).toEqual({ course: "art", email: null, teacher: emailOf("tim"), title: "Algebra" });
});

test("after an erasure a where no longer matches the forgotten value, as in a rebuild", async () => {
  const { record, forget } = await school(2);
  await record("math", "Purged", { who: "tim" });
  expect(await forget("tim")).toEqual(WITHOUT_TIM);
});

test("an erasure reaches documents whose own events cannot be read without their personal fields", async () => {
  const careless = (data) => ({ ...data, email: data.email.toLowerCase() });
  const { forget } = await school(1, course({ upcast: { Enrolled: [careless] } }));
  expect(await forget("tim")).toEqual(WITHOUT_TIM);
});
