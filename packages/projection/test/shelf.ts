import { defineAggregate, defineProjection } from "contrail-es";
import { onTestFinished } from "vitest";
import { z } from "zod";

/** Its events set documents to any value, or delete them with `null`. */
export const Shelf = defineAggregate({
  name: "shelf",
  events: { Put: z.object({ key: z.string(), value: z.unknown() }) },
  commands: {},
  initial: () => ({}),
  evolve: { Put: (state) => state },
  decide: {},
});

export function shelf(changes = {}) {
  return defineProjection({
    name: "shelf",
    from: [Shelf],
    key: ({ data }) => data.key,
    initial: () => ({}),
    on: { Put: (_document, { data }) => data.value },
    ...changes,
  });
}

/** Sets documents by key, and gives the options that read them back. */
export async function put(app, documents) {
  const events = Object.entries(documents).map(([key, value]) => ({ type: "Put", data: { key, value } }));
  let position: string | undefined;
  for (let from = 0; from < events.length; from += 1_000)
    ({ position } = await app.store.append("shelf", "s", events.slice(from, from + 1_000), { expectedVersion: "any" }));
  return { after: position };
}

export const numbered = (count, make) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`k${n}`, make(n)]));

export const keysIn = ({ documents }) => documents.map(({ key }) => key);

/** Reads a live query in the background until the test ends. Gives its pages so far, each as an object by key. */
export function follow(view, options = {}) {
  const seen = { pages: [], last: undefined, error: undefined, hasEnded: false };
  const ending = new AbortController();
  onTestFinished(() => ending.abort());
  (async () => {
    for await (const { documents } of view.live({ signal: ending.signal, ...options })) {
      seen.last = Object.fromEntries(documents.map(({ key, value }) => [key, value]));
      seen.pages.push(seen.last);
    }
  })()
    .catch((error) => Object.assign(seen, { error }))
    .finally(() => Object.assign(seen, { hasEnded: true }));
  return seen;
}
