import { defineAggregate, defineProjection } from "contrail-es";
import { z } from "zod";

const Thing = defineAggregate({
  name: "thing",
  events: { Set: z.object({ key: z.string(), value: z.any() }) },
  commands: {},
  initial: () => ({}),
  evolve: { Set: (state) => state },
  decide: {},
});

/** A view whose documents are whatever a test sets them to. */
export const things = (more = {}) =>
  defineProjection({
    name: "things",
    from: [Thing],
    key: (event) => event.data.key,
    initial: () => ({}),
    on: { Set: (_thing, { data }) => data.value },
    ...more,
  });

/** Runs the view with these pairs of key and document. `set` changes one, or deletes it if given `null`. */
export async function thingsIn(app, pairs) {
  const view = await app.project(things());
  const setAll = async (some) => {
    const events = some.map(([key, value]) => ({ type: "Set", data: { key, value } }));
    const { position } = await app.store.append("thing", "all", events, { expectedVersion: "any" });
    await view.waitFor(position);
  };
  await setAll(pairs);
  return { view, set: (key, value) => setAll([[key, value]]) };
}
