import { defineAggregate, defineProjection, defineWorkflow, reject } from "contrail-es";
import { z } from "zod";
import { added, EMPTY, stepsOf, TOTAL } from "./tally.js";

const Op = z.object({ op: z.string() });

/** A list of operations. One that is `picky` is rejected at every fifth version. */
export const Ledger = defineAggregate({
  name: "ledger",
  events: { Added: Op },
  commands: { add: Op.extend({ picky: z.boolean().optional() }) },
  initial: () => EMPTY,
  evolve: { Added: (tally, { data }) => added(tally, data.op) },
  decide: {
    add: ({ count }, { op, picky }) => (picky && count % 5 === 4 ? reject("picky") : [{ type: "Added", data: { op } }]),
  },
});

const Placement = Op.extend({ due: z.date() });

export const Order = defineAggregate({
  name: "order",
  events: { Placed: Placement },
  commands: { place: Placement },
  initial: () => ({}),
  evolve: { Placed: (state) => state },
  decide: { place: (_state, data) => [{ type: "Placed", data }] },
});

export const Tallies = defineProjection({
  name: "tallies",
  from: [Ledger],
  key: (event) => [event.aggregateId, TOTAL],
  initial: () => EMPTY,
  on: { Added: (tally, { data }) => added(tally, data.op) },
});

export const Expiry = defineWorkflow({
  name: "expiry",
  from: [Order],
  to: [Ledger],
  key: (event) => event.aggregateId,
  initial: () => ({ expired: false }),
  on: {
    Placed(state, { data }, actions) {
      actions.execute(Ledger, "stock", "add", { op: stepsOf(actions.key)[0] });
      actions.setTimer("expiry", data.due);
      return state;
    },
  },
  onTimer: {
    expiry(_state, actions) {
      actions.execute(Ledger, "stock", "add", { op: stepsOf(actions.key)[1] });
      return { expired: true };
    },
  },
});
