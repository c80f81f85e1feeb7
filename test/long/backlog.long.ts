import { setTimeout } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { Account } from "../support/account.js";
import { openApp } from "../support/apps.js";

const EVENTS = 1_000_000;
const PER_COMMIT = 10;
const AT_ONCE = 200;

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc");

function megabytesInUse() {
  collectGarbage();
  const { heapUsed, external } = process.memoryUsage();
  return Math.round((heapUsed + external) / 2 ** 20);
}

test("memory stays flat over a backlog of a million events", { timeout: 600_000 }, async () => {
  const app = await openApp({ timeoutMs: 60_000 });
  const events = Array.from({ length: PER_COMMIT }, () => ({ type: "Deposited", data: { amount: 1 } }));
  const append = (id) => app.store.append("account", `id-${id}`, events, { expectedVersion: 0 });
  for (let first = 0; first < EVENTS / PER_COMMIT - 1; first += AT_ONCE) {
    const length = Math.min(AT_ONCE, EVENTS / PER_COMMIT - 1 - first);
    await Promise.all(Array.from({ length }, (_, at) => append(first + at)));
  }
  const { position } = await append("last");

  const before = megabytesInUse();
  const samples = [];
  let handled = 0;
  async function Deposited() {
    if (++handled % (EVENTS / 10) !== 0) return;
    // A reader with no bound would use this pause to run ahead.
    await setTimeout(200);
    samples.push(megabytesInUse());
  }
  const subscription = await app.subscribe({ name: "count", from: [Account], on: { Deposited } });
  await subscription.waitFor(position, { timeoutMs: 500_000 });

  console.log(`Heap and buffers in MiB: ${before} before, then ${samples.join(", ")}`);
  expect(handled).toBe(EVENTS);
  expect(Math.max(...samples) - before).toBeLessThan(40);
});
