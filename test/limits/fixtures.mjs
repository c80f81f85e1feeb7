import { defineActor, defineAggregate } from "contrail-es";
import { z } from "zod";

export const ANY = { expectedVersion: "any" };
export const QUIET = { debug() {}, info() {}, warn() {}, error() {} };

/** Stores whatever it is sent. `json` walks all of its input, as a recursive schema does. */
export const Notes = defineAggregate({
  name: "notes",
  events: { Noted: z.any() },
  commands: { note: z.any(), json: z.json(), many: z.number() },
  initial: () => ({ count: 0 }),
  evolve: { Noted: ({ count }) => ({ count: count + 1 }) },
  decide: {
    note: (_state, data) => [{ type: "Noted", data }],
    json: (_state, data) => [{ type: "Noted", data }],
    many: (_state, count) => new Array(count).fill({ type: "Noted" }),
  },
});

/** Answers with its input, or runs it. */
export const Echo = defineActor({
  name: "echo",
  messages: { echo: z.any(), run: z.any() },
  initial: () => ({}),
  on: { echo: (_context, input) => input, run: (_context, script) => script() },
});

/** `leaf` inside `levels` of `wrap`. */
export function nested(levels, wrap = (inner) => [inner], leaf = 1) {
  let value = leaf;
  for (let level = 0; level < levels; level++) value = wrap(value);
  return value;
}

/** How a call ended: "ok", or its code, with " full" if it may pass later. */
export const outcome = (call) =>
  call.then(
    () => "ok",
    (error) => (error.code ?? error.message) + (error.full ? " full" : ""),
  );

/** How often each outcome came. */
export function tally(outcomes) {
  const counts = {};
  for (const each of outcomes) counts[each] = (counts[each] ?? 0) + 1;
  return counts;
}
