import {
  defineAggregate,
  defineProjection,
  defineWorkflow,
  type Forgotten,
  isForgotten,
  personal,
  reject,
} from "contrail-es";
import { z } from "zod";
import { FORGOTTEN } from "./history.js";
import { advanced, INDEXES, initialStanding, ORDERED_PHASE } from "./standing.js";
import { added, EMPTY, stepsOf, TOTAL } from "./tally.js";

const Op = z.object({ op: z.string() });

/** A list of operations. A command with `mayReject` is rejected at every fifth version. */
export const Ledger = defineAggregate({
  name: "ledger",
  events: { Added: Op },
  commands: { add: Op.extend({ mayReject: z.boolean().optional() }) },
  initial: () => EMPTY,
  evolve: { Added: (tally, { data }) => added(tally, data.op) },
  decide: {
    add: ({ count }, { op, mayReject }) =>
      mayReject && count % 5 === 4 ? reject("fifth-version") : [{ type: "Added", data: { op } }],
  },
});

/** Goes off call and comes back, in turn. Only a transaction that reads the colleague can tell whether that is allowed. */
export const Doctor = defineAggregate({
  name: "doctor",
  events: { Switched: Op },
  commands: { switch: Op },
  initial: () => EMPTY,
  evolve: { Switched: (tally, { data }) => added(tally, data.op) },
  decide: { switch: (_tally, data) => [{ type: "Switched", data }] },
});

/** Takes the bursts of writes. No view follows it, so a burst costs little more than its commits. */
export const Meter = defineAggregate({
  name: "meter",
  events: { Ticked: Op },
  commands: { tick: Op },
  initial: () => EMPTY,
  evolve: { Ticked: (tally, { data }) => added(tally, data.op) },
  decide: { tick: (_tally, data) => [{ type: "Ticked", data }] },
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

export const Standings = defineProjection({
  name: "standings",
  from: [Ledger, Order],
  key: (event) => (event.type === "Placed" ? { where: { phase: ORDERED_PHASE } } : event.aggregateId),
  initial: initialStanding,
  on: {
    Added: (standing, { data }) => advanced(standing, data.op, true),
    Placed: (standing, { data }) => advanced(standing, data.op, false),
  },
  indexes: INDEXES,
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

/** The options of `connect` for a run that stores personal data. */
export const ENCRYPTED = { encryption: { masterKey: Buffer.alloc(32, "faults") } };

const Details = Op.extend({ secret: z.string() });
const textOf = (secret: string | Forgotten): string => (isForgotten(secret) ? FORGOTTEN : secret);

export const Person = defineAggregate({
  name: "person",
  events: { Joined: personal(Details, { fields: ["secret"] }) },
  commands: { join: Details },
  initial: () => ({ secret: "" }),
  evolve: { Joined: (_state, { data }) => ({ secret: textOf(data.secret) }) },
  decide: { join: (_state, data) => [{ type: "Joined", data }] },
});

export const Secrets = defineProjection({
  name: "secrets",
  from: [Person],
  key: (event) => event.aggregateId,
  initial: () => ({ secret: "", position: "" }),
  on: { Joined: (_document, { data, position }) => ({ secret: textOf(data.secret), position }) },
  indexes: [["secret"], ["position"]],
});
