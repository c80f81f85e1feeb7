import { setTimeout } from "node:timers/promises";
import { defineActivity, defineWorkflow, reject } from "contrail-es";
import { expect, test } from "vitest";
import { z } from "zod";
import { down, memoryApp, notesOf, Pad, quickly, range, tappedLog } from "../../packages/workflow/test/fixtures.js";

const ORDERS = 30;
const CONCURRENCY = 3;

function seeded(seed) {
  let state = seed * 7_919;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

/** A checkout against a flaky service, which acts once for each key and refuses a key that it has refunded. */
function shop(random) {
  const service = { keysByOrder: new Map(), charged: new Map(), refunded: new Set(), hold: undefined };
  const settings = { input: z.string(), backoff: quickly, timeoutMs: 40, concurrency: CONCURRENCY };
  const Charge = defineActivity({
    ...settings,
    name: "charge",
    output: z.string(),
    attempts: 3,
    async run(order, { idempotencyKey, signal }) {
      if (service.hold) return service.hold(signal);
      service.keysByOrder.set(order, (service.keysByOrder.get(order) ?? new Set()).add(idempotencyKey));
      await setTimeout(random() < 0.1 ? 60 : random() * 8);
      if (random() < 0.2) throw new Error("before");
      if (service.refunded.has(idempotencyKey) || random() < 0.1) return reject("declined");
      service.charged.set(idempotencyKey, order);
      if (random() < 0.2) throw new Error("after");
      return "receipt";
    },
  });
  const Refund = defineActivity({
    ...settings,
    name: "refund",
    output: z.void(),
    attempts: 1_000,
    run(key) {
      if (random() < 0.3) throw new Error("busy");
      service.refunded.add(key);
      service.charged.delete(key);
    },
  });
  const answered = (state, isPaid, mustRefund, { call, callId, end, execute, key }) => {
    execute(Pad, "out", "note", key);
    if (mustRefund) call(Refund, callId);
    if (!isPaid) end();
    return { ...state, outcomes: state.outcomes + 1, paidBy: isPaid ? callId : "" };
  };
  const Checkout = defineWorkflow({
    name: "checkout",
    from: [Pad],
    to: [Pad],
    key: ({ aggregateId }) => (aggregateId === "out" ? undefined : aggregateId),
    initial: () => ({ outcomes: 0, paidBy: "", cancelled: false }),
    activities: [Charge, Refund],
    on: {
      Noted(state, _event, { call, key, execute }) {
        if (key.endsWith("0")) execute(Pad, "out", "tidy", null);
        call(Charge, key);
        return state;
      },
    },
    onResult: {
      charge(state, _receipt, actions) {
        actions.setTimer("ship", 20);
        return answered(state, !state.cancelled, state.cancelled, actions);
      },
    },
    onFailure: { charge: (state, failure, actions) => answered(state, false, failure.mayHaveTakenEffect, actions) },
    onTimer: {
      ship(state, { end }) {
        end();
        return state;
      },
    },
    onCancel(state, { call }) {
      if (state.paidBy) call(Refund, state.paidBy);
      return { ...state, paidBy: "", cancelled: true };
    },
  });
  return { Checkout, service };
}

test.each(range(1, 12))(
  "every checkout has one outcome, and is charged only if it is paid, through failed writes, cancels and restarts (seed %i)",
  async (seed) => {
    const random = seeded(seed);
    const { Checkout, service } = shop(random);
    const { log, tap } = tappedLog();
    const client = memoryApp(log);
    const open = async () => {
      const app = memoryApp(log);
      return { app, checkout: await app.workflow(Checkout, { backoff: quickly, partitions: 2 }) };
    };
    const keys = range(1, ORDERS).map((index) => `order-${index}`);
    tap.around = async (entry, append) => {
      if (keys.includes(entry.aggregateId) && entry.aggregateType === "pad") return append();
      await setTimeout(random() * 2);
      if (random() < 0.08) throw down();
      const stored = await append();
      if (random() < 0.08) throw down();
      return stored;
    };
    let node = await open();
    const cancels = [];
    for (const [index, key] of keys.entries()) {
      await client.aggregate(Pad).execute(key, "note", "place");
      await setTimeout(random() * 30);
      const recent = keys[Math.max(0, index - Math.floor(random() * 3))];
      if (random() < 0.4)
        cancels.push(
          node.checkout.cancel(recent).then(
            (isDone) => [recent, isDone],
            () => [],
          ),
        );
      if (random() > 0.12) continue;
      await node.app.close({ timeoutMs: random() < 0.5 ? 1 : 2_000 });
      node = await open();
    }

    const answers = await Promise.all(cancels);
    await Promise.all(keys.map((key) => node.checkout.result(key, { timeoutMs: 20_000 })));
    tap.around = (_entry, append) => append();
    for (const key of keys) {
      const { state, status } = await node.checkout.result(key);
      const isCharged = [...service.charged.values()].includes(key);
      expect({ key, outcomes: state.outcomes, isCharged }).toEqual({
        key,
        outcomes: 1,
        isCharged: state.paidBy !== "",
      });
      expect(service.keysByOrder.get(key)?.size ?? 0).toBeLessThanOrEqual(1);
      for (const [one, isDone] of answers) if (one === key) expect(isDone).toBe(status === "cancelled");
      if (status === "cancelled") expect(isCharged).toBe(false);
    }
    expect((await notesOf(client)).toSorted()).toEqual(keys.toSorted());

    // No permit was lost: as many attempts as ever can run at once.
    const running = new Set();
    let most = 0;
    service.hold = async (signal) => {
      most = Math.max(most, running.add(signal).size);
      // An attempt that has timed out no longer counts.
      signal.addEventListener("abort", () => running.delete(signal));
      await setTimeout(30);
      running.delete(signal);
      return "receipt";
    };
    const more = range(1, 4 * CONCURRENCY).map((index) => `more-${index}`);
    await Promise.all(more.map((key) => client.aggregate(Pad).execute(key, "note", "place")));
    await Promise.all(more.map((key) => node.checkout.result(key)));
    expect(most).toBe(CONCURRENCY);
  },
  90_000,
);
