import { expect, test, vi } from "vitest";
import { z } from "zod";
import { memoryApp, reaches } from "../../subscription/test/fixtures.js";

vi.resetModules();
const other = await import("contrail-es");

const Counter = other.defineAggregate({
  name: "counter",
  events: { Added: z.number() },
  commands: { add: z.number() },
  initial: () => 0,
  evolve: { Added: (sum, { data }) => sum + data },
  decide: { add: (_sum, data) => (data < 0 ? other.reject("negative") : [{ type: "Added", data }]) },
});
const reading = { from: [Counter], key: () => "k", initial: () => [] };

test("a projection, its storage and its rejection may come from another copy of the package", async () => {
  const app = memoryApp();
  const Added = (all, { data }) => (data > 1 ? other.reject("no") : [...all, data]);
  const All = other.defineProjection({ ...reading, name: "all", on: { Added } });
  const view = await app.project(All, { storage: other.memoryViews() });
  for (const amount of [1, 2]) await app.aggregate(Counter).execute("a", "add", amount);
  expect((await reaches(view, "blocked")).lastError.message).toMatch(/on.Added of all returned a rejection/);
  expect(await view.get("k")).toEqual([1]);
});

test("a workflow from another copy hears of that copy's rejection", async () => {
  const app = memoryApp();
  const Undo = other.defineWorkflow({
    ...reading,
    name: "undo",
    to: [Counter],
    on: { Added: (state, { data }, { execute }) => execute(Counter, "a", "add", -data) ?? state },
    onRejected: (_state, { reason }) => [reason],
  });
  const undo = await app.workflow(Undo);
  await undo.waitFor((await app.aggregate(Counter).execute("a", "add", 1)).position);
  expect((await undo.load("k")).state).toEqual(["negative"]);
});
