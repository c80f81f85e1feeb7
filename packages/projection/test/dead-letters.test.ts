import { expect, test } from "vitest";
import { memoryApp } from "../../subscription/test/fixtures.js";
import { added, documentsOf, removed, trail, write } from "./fixtures.js";

/** A view that parks the values in `broken`, and skips "skip" while it is there. */
async function fussy(events, broken, options = {}) {
  const app = memoryApp();
  const Added = (values, { data }) => {
    if (broken.has(data.value) || (data.value === "alone" && values.length > 0)) throw new Error(`no ${data.value}`);
    return [...values, data.value];
  };
  const onError = ({ event }) => (event.data.value === "skip" ? "skip" : "park");
  const view = await app.project(trail({ on: { Added, Removed: () => null } }), { onError, ...options });
  await view.waitFor((await write(app, events)).after);
  broken.clear();
  return { app, view, ids: (await view.deadLetters.list()).map(({ id }) => id) };
}

test.each([1, 3])(
  "a retry gives the result of log order, and brings back no deleted document (%i)",
  async (partitions) => {
    const events = [added("a", 1), added(["a", "gone", "last"], "bad"), added("a", 2), removed("gone")];
    const { app, view, ids } = await fussy(events, new Set(["bad"]), { partitions });
    for (const id of ids) expect(await view.deadLetters.retry(id)).toBe(true);
    expect(await documentsOf(view, await write(app, added("a", 3)))).toEqual({ a: [1, "bad", 2, 3], last: ["bad"] });
  },
);

test("events that are parked, skipped or discarded stay out, in whichever order the others are retried", async () => {
  const values = ["first", "discard", "skip", "parked", "second"];
  const { view, ids } = await fussy(
    [...values, "end"].map((value) => added("a", value)),
    new Set(values),
  );
  const [first, discard, , second] = ids;
  await view.deadLetters.discard(discard);
  for (const id of [second, first]) await view.deadLetters.retry(id);
  expect(await view.get("a")).toEqual(["first", "second", "end"]);
});

test("a retry after which a later event would fail is refused and says why, unless it may be out of order", async () => {
  const { view, ids } = await fussy([added("a", "bad"), added("a", "alone")], new Set(["bad"]));
  expect(await view.deadLetters.retry(ids[0])).toBe(false);
  expect((await view.deadLetters.list())[0].error).toMatch(/refused.*fails when it is folded again \(no alone\)/);
  expect(await view.get("a")).toEqual(["alone"]);
  expect(await view.deadLetters.retry(ids[0], { outOfOrder: true })).toBe(true);
  expect(await view.get("a")).toEqual(["alone", "bad"]);
});
