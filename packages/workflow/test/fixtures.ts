import { ContrailError, defineAggregate, defineWorkflow, memoryLog, reject } from "contrail-es";
import { z } from "zod";
import { collect } from "../../../test/support/apps.js";
import { Order } from "./shop.mjs";

export { eventually, gate, memoryApp, quickly, range, reaches } from "../../subscription/test/fixtures.js";
export * from "./shop.mjs";

export const MINUTE = 60_000;

/** The types of an aggregate's events. */
export const typesOf = async (app, type, id) => (await collect(app.store.read(type, id))).map((event) => event.type);

/** Places an order for the item of the same id, and gives the position. */
export const place = async (app, id, waitMs = MINUTE) =>
  (await app.aggregate(Order).execute(id, "place", { item: id, waitMs })).position;

/** Keeps what it is told. `tidy` does nothing while it is empty, and `close` makes it refuse everything. */
export const Pad = defineAggregate({
  name: "pad",
  events: { Noted: z.string(), Closed: z.null() },
  commands: { note: z.string(), tidy: z.null(), close: z.null() },
  initial: () => ({ notes: [], closed: false }),
  evolve: {
    Noted: (state, { data }) => ({ ...state, notes: [...state.notes, data] }),
    Closed: (state) => ({ ...state, closed: true }),
  },
  decide: {
    note: ({ closed }, data) => (closed ? reject("closed", { data }) : [{ type: "Noted", data }]),
    tidy: ({ closed }) => (closed ? reject("closed") : []),
    close: () => [{ type: "Closed", data: null }],
  },
});

export const notesOf = async (app, id = "out") => (await app.aggregate(Pad).load(id)).state.notes;

/** Writes to the pad that `scripted` follows, and gives the position. */
export const tell = async (app, text) => (await app.aggregate(Pad).execute("in", "note", text)).position;

/** A workflow with one instance, "in", whose state lists what it has heard. `act` decides on each note. */
export function scripted(act, more = {}) {
  const ring = (name) => (state, actions) => {
    actions.execute(Pad, "out", "note", `${name} at ${actions.now.getTime()}`);
    return [...state, name];
  };
  return defineWorkflow({
    name: "script",
    from: [Pad],
    to: [Pad],
    key: ({ aggregateId }) => (aggregateId === "in" ? "in" : undefined),
    initial: () => [],
    on: {
      Noted(state, { data }, actions) {
        act(actions, data);
        return [...state, data];
      },
    },
    onTimer: { a: ring("a"), b: ring("b") },
    onRejected: (state, rejected) => [...state, rejected],
    ...more,
  });
}

/** A log in memory whose appends go through `around`, which a test may replace. */
export function tappedLog() {
  const inner = memoryLog();
  const tap = { around: (_entry, append) => append() };
  const log = { ...inner, append: (entry, wait) => tap.around(entry, () => inner.append(entry, wait)) };
  return { log, tap };
}

export const down = () => new ContrailError("UNAVAILABLE", "The log is down.");
