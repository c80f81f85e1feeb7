import { defineAggregate, defineProjection } from "contrail-es";
import { z } from "zod";

const Change = z.record(z.string(), z.unknown());

/** Its events name a document by `key`, or several by `where`. */
export const Board = defineAggregate({
  name: "board",
  events: { Changed: Change },
  commands: {},
  initial: () => ({}),
  evolve: { Changed: (state) => state },
  decide: {},
});

/** Sets fields, or deletes the document. It keeps each `mark`, so that one applied twice, never or out of order shows. */
export function change(document, { data }) {
  return data.deletes ? null : { ...document, ...data.set, marks: [...document.marks, data.mark] };
}

export function board(Changed = change, more = {}) {
  return defineProjection({
    name: "board",
    from: [Board],
    key: ({ data }) => data.key ?? { where: data.where },
    initial: () => ({ marks: [] }),
    on: { Changed },
    ...more,
  });
}

/** Appends changes, and gives the options that read them back. */
export async function post(app, changes, perCommit = 100) {
  let position;
  for (let from = 0; from < changes.length; from += perCommit) {
    const events = changes.slice(from, from + perCommit).map((data) => ({ type: "Changed", data }));
    ({ position } = await app.store.append("board", "b", events, { expectedVersion: "any" }));
  }
  return { after: position };
}

export const keysUpTo = (count) => Array.from({ length: count }, (_, n) => `k${n}`);
