import { defineAggregate, defineProjection } from "contrail-es";
import { z } from "zod";

const Word = z.object({ word: z.string() });

export const Speaker = defineAggregate({
  name: "speaker",
  events: { Said: Word, Banned: Word },
  commands: {},
  initial: () => ({}),
  evolve: { Said: (state) => state, Banned: (state) => state },
  decide: {},
});

export const counting = {
  name: "counts",
  from: [Speaker],
  key: ({ data }) => data.word,
  initial: () => ({ count: 0 }),
  on: { Said: ({ count }) => ({ count: count + 1 }), Banned: () => null },
};

export const Counts = defineProjection(counting);
