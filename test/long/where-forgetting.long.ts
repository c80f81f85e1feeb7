import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { documentsOf } from "../../packages/projection/test/fixtures.js";
import { course, students } from "../forgetting/school.js";
import { openApp } from "../support/apps.js";

test("an erasure reaches every match when neither the documents nor their keys fit in memory at once", async () => {
  const app = await openApp({ encryption: { masterKey: randomBytes(32) }, timeoutMs: 100_000 });
  const Course = course();
  const view = await app.project(students(Course));
  const record = (type, data) => app.aggregate(Course).execute("math", "record", { type, data });
  const keys = Array.from({ length: 200 }, (_, n) => `${n}`.padEnd(100_000, "x"));
  for (const who of keys) await record("Moved", { who });
  await record("Assigned", { who: "tim", email: "tim@private.example" });
  await view.waitFor((await record("Renamed", { title: "Algebra" })).position);
  expect(await view.get(keys[0])).toHaveProperty("teacher", "tim@private.example");

  const documents = await documentsOf(view, { after: (await app.forget("tim")).position, limit: 20 });
  expect(Object.values(documents)).toEqual(keys.map(() => ({ course: "math", teacher: null, title: "Algebra" })));
}, 200_000);
