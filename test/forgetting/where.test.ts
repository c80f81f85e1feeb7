import { randomBytes } from "node:crypto";
import { expect, inject, test } from "vitest";
import { documentsOf } from "../../packages/projection/test/fixtures.js";
import { newNamespace, openApp } from "../support/apps.js";
import { emailOf } from "./domain.mjs";
import { everythingIn } from "./scan.js";
import { course, students } from "./school.js";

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
