// A checkout that reserves stock, charges through a payment service, and ships a while later.
import { randomUUID } from "node:crypto";
import { defineActivity, defineAggregate, defineWorkflow, reject } from "contrail-es";
import { z } from "zod";

const Placing = z.object({ cents: z.number(), shipInMs: z.number() });
const Receipt = z.object({ receipt: z.string() });

// It has no defence against repeats, so any would show in its history.
export const Order = defineAggregate({
  name: "order",
  events: { Placed: Placing, Reserved: z.null(), Paid: Receipt, Released: z.null() },
  commands: { place: Placing, reserve: z.null(), pay: Receipt, release: z.null() },
  initial: () => ({}),
  evolve: { Placed: (state) => state, Reserved: (state) => state, Paid: (state) => state, Released: (state) => state },
  decide: {
    place: (_state, data) => [{ type: "Placed", data }],
    reserve: (_state, data) => [{ type: "Reserved", data }],
    pay: (_state, data) => [{ type: "Paid", data }],
    release: (_state, data) => [{ type: "Released", data }],
  },
});

export const CHARGE_ATTEMPTS = 3;

/** The workflow, for the service at `url`. A `mistake` breaks it on purpose, to show that the check notices. */
export function checkoutWith(url, mistake) {
  async function post(path, body, { idempotencyKey, attempt, signal }) {
    const key = mistake === "a new key at each attempt" ? randomUUID() : idempotencyKey;
    // Some clients cannot abort a request. So half of the charges can still succeed once they are cancelled.
    const request = { method: "POST", body: JSON.stringify({ ...body, key, attempt }) };
    const response = await fetch(url + path, body.cents % 2 ? request : { ...request, signal });
    const answer = await response.json();
    if (response.status === 402) throw reject(answer.reason);
    if (!response.ok) throw new Error(`The service answered ${response.status}.`);
    return answer;
  }
  const timing = { timeoutMs: 1_000, backoff: { firstDelayMs: 50, maxDelayMs: 400 } };
  const Charge = defineActivity({
    name: "charge",
    input: z.object({ order: z.string(), cents: z.number() }),
    output: Receipt,
    run: (input, context) => post("/charges", input, context),
    attempts: CHARGE_ATTEMPTS,
    ...timing,
  });
  const Refund = defineActivity({
    name: "refund",
    input: z.object({ order: z.string(), chargeKey: z.string() }),
    output: z.object({}),
    run: (input, context) => post("/refunds", input, context),
    attempts: 100,
    ...timing,
  });
  const refund = (state, { call, key }) => call(Refund, { order: key, chargeKey: state.chargeKey });
  const heard = (state, what) => ({ ...state, heard: [...state.heard, what] });

  return defineWorkflow({
    name: "checkout",
    from: [Order],
    to: [Order],
    key: ({ aggregateId }) => aggregateId,
    initial: () => ({ heard: [] }),
    activities: [Charge, Refund],
    on: {
      Placed(state, { data }, { key, execute, call }) {
        execute(Order, key, "reserve", null);
        return { ...state, shipInMs: data.shipInMs, chargeKey: call(Charge, { order: key, cents: data.cents }) };
      },
    },
    onResult: {
      charge(state, { receipt }, actions) {
        if (state.heard.includes("cancelled")) refund(state, actions);
        else actions.setTimer("ship", state.shipInMs);
        return heard({ ...state, receipt }, "charged");
      },
      refund: (state) => heard(state, "refunded"),
    },
    onFailure: {
      charge(state, { kind, mayHaveTakenEffect }, actions) {
        if (mayHaveTakenEffect && mistake !== "no refund after a failure") refund(state, actions);
        if (!state.heard.includes("cancelled")) actions.execute(Order, actions.key, "release", null);
        actions.end();
        return heard(state, `failure:${kind}`);
      },
    },
    onTimer: {
      ship(state, { key, execute, end }) {
        execute(Order, key, "pay", { receipt: state.receipt });
        end();
        return state;
      },
    },
    onCancel(state, actions) {
      actions.execute(Order, actions.key, "release", null);
      if (state.receipt && mistake !== "no refund on cancelling") refund(state, actions);
      return heard(state, "cancelled");
    },
  });
}
