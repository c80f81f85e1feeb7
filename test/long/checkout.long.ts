import { setTimeout as sleep } from "node:timers/promises";
import { isContrailError } from "contrail-es";
import { startCluster } from "contrail-es/server";
import { expect, inject, onTestFinished, test } from "vitest";
import { Random } from "../../faults/random.js";
import { range, run } from "../../packages/subscription/test/fixtures.js";
import { collect, newNamespace, openApp } from "../support/apps.js";
import { problemsOf } from "./checkout/check.js";
import { checkoutWith, Order } from "./checkout/domain.mjs";
import { FAULTS, startPaymentService } from "./checkout/payment-service.js";

/** It fixes the orders, the service's faults and the order of the kills, but not how those interleave. */
const SEED = process.env.SEED ?? "1";
const HOUR = 3_600_000;

async function eachOf(items, atOnce, work) {
  const waiting = items.values();
  await Promise.all(
    range(1, atOnce).map(async () => {
      for (const item of waiting) await work(item);
    }),
  );
}

/** Repeats a call that is safe to repeat, for as long as it fails only for want of a server or an owner. */
async function persistently(call) {
  for (;;) {
    try {
      return await call();
    } catch (error) {
      if (!["UNAVAILABLE", "OUTCOME_UNKNOWN", "TIMEOUT"].some((code) => isContrailError(error, code))) throw error;
    }
  }
}

/** Every tenth order is cancelled before it can ship. Another twentieth is cancelled in a race with its end. */
function plan(n) {
  const random = new Random(`${SEED} order ${n}`);
  const mustNotShip = n % 10 === 0;
  const cancel = (mustNotShip || n % 20 === 5) && {
    after: random.pick(["placing", "charging", "charging"]),
    ms: random.between(0, random.pick([20, 200, 2_000])),
  };
  const shipInMs = mustNotShip ? HOUR : random.between(0, 300);
  return { id: `o${n}`, cents: random.between(1, 9_999), shipInMs, mustNotShip, cancel };
}

/** Sets up a shop whose checkouts run only in other processes. */
async function openShop(where, mistake?) {
  const service = await startPaymentService(SEED);
  const settings = { ...where, namespace: newNamespace(), leaseMs: 1_500 };
  const app = await openApp({ ...settings, timeoutMs: 20_000 });
  const checkout = await app.workflow(checkoutWith(service.url), { partitions: 4 });
  await checkout.stop();

  async function buy(order) {
    const { id, cents, shipInMs, cancel } = order;
    const charging = service.nextCharge(id);
    await persistently(() => app.aggregate(Order).execute(id, "place", { cents, shipInMs }, { commandId: "place" }));
    const finished = checkout.result(id, { timeoutMs: 180_000 });
    if (cancel) {
      // An order whose attempts all die with their processes never reaches the service.
      if (cancel.after === "charging") await Promise.race([charging, finished]);
      await sleep(cancel.ms);
      order.cancelled = await persistently(() => checkout.cancel(id));
    }
    await finished;
  }

  return {
    service,
    start: () => run("../../../test/long/checkout/runner.mjs", { ...settings, url: service.url, mistake }),
    async sell(count) {
      const orders = range(1, count).map(plan);
      await eachOf(orders, 60, buy);
      return orders;
    },
    /** Reads each order afresh, so that whatever happened after its end shows too. */
    async check(orders) {
      await service.drain();
      await eachOf(orders, 60, async (order) => {
        order.events = await persistently(() => collect(app.store.read("order", order.id)));
        order.result = await checkout.result(order.id);
      });
      return orders.flatMap((order) => problemsOf(order, service));
    },
  };
}

/** Runs three app processes, and kills or freezes one of them, or kills a server, every few seconds. */
function startFaults(cluster, start) {
  const random = new Random(`${SEED} faults`);
  const runners = [start(), start(), start()];
  const done = { apps: 0, servers: 0, freezes: 0 };
  const errors = runners.map(({ lines }) => lines);
  let isRunning = true;
  const running = (async () => {
    for (let turn = 1; isRunning; turn++) {
      await sleep(random.between(1_000, 3_000));
      const at = random.between(0, 2);
      const { child } = runners[at];
      if (turn % 4 === 2) {
        await cluster.nodes[at].kill();
        await sleep(random.between(0, 1_500));
        await cluster.nodes[at].restart();
        done.servers++;
      } else if (turn % 8 === 4) {
        child.kill("SIGSTOP");
        await sleep(3_000);
        child.kill("SIGCONT");
        done.freezes++;
      } else if (isRunning) {
        child.kill("SIGKILL");
        runners[at] = start();
        errors.push(runners[at].lines);
        done.apps++;
      }
    }
  })();
  async function stop() {
    isRunning = false;
    await running;
    return { ...done, errors: errors.flat() };
  }
  onTestFinished(stop);
  return stop;
}

test("1,000 checkouts against a flaky payment service each end paid or released, under one key, through kills and cancellations", {
  timeout: 900_000,
}, async () => {
  const cluster = await startCluster();
  onTestFinished(() => cluster.stop());
  const shop = await openShop({ servers: cluster.urls, replicas: 3 });
  const stopFaults = startFaults(cluster, shop.start);
  const orders = await shop.sell(1_000);
  const { errors, ...faults } = await stopFaults();
  const problems = await shop.check(orders);

  const endings = {};
  for (const { result } of orders) {
    const ending = result.state.heard.join(" ");
    endings[ending] = (endings[ending] ?? 0) + 1;
  }
  console.log({ seed: SEED, faults, requests: shop.service.requests.length, endings, errors: errors.slice(0, 10) });
  expect(problems).toEqual([]);

  // The run must have reached what it is meant to test.
  expect(Math.min(...Object.values(faults))).toBeGreaterThan(0);
  expect([...shop.service.faults]).toEqual(expect.arrayContaining(FAULTS));
  expect(orders.filter(({ cancelled }) => cancelled).length).toBeGreaterThan(70);
  expect(Object.keys(endings)).toEqual(
    expect.arrayContaining([
      "charged",
      "failure:rejected",
      "failure:failed refunded",
      "failure:timeout refunded",
      "charged cancelled refunded",
      "cancelled charged refunded",
      "cancelled failure:cancelled refunded",
    ]),
  );
});

test.each([
  ["a new key at each attempt", "was charged under several keys"],
  ["no refund after a failure", "is released but stays charged"],
  ["no refund on cancelling", "is cancelled but stays charged"],
])("the check notices a checkout with %s", { timeout: 200_000 }, async (mistake, problem) => {
  const shop = await openShop({ servers: inject("natsUrl") }, mistake);
  shop.start();
  expect(await shop.check(await shop.sell(200))).toContainEqual(expect.stringContaining(problem));
});
