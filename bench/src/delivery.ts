import assert from "node:assert/strict";
import type { Sample } from "./benchmark.js";
import { underLoad } from "./concurrent-calls.js";

/** One write at a time, timed from the call until a subscription has the event. */
export async function timeDelivery(
  seconds: number,
  write: (turn: number) => Promise<unknown>,
  listen: (onEvent: () => void) => Promise<unknown>,
): Promise<Sample> {
  let delivered = 0;
  let arrived = (): void => {};
  await listen(() => {
    delivered++;
    arrived();
  });
  const sample = await underLoad(1, seconds, (_, turn) => {
    const delivery = new Promise<void>((resolve) => {
      arrived = resolve;
    });
    return Promise.all([write(turn), delivery]);
  });
  assert.equal(delivered, sample.calls);
  return sample;
}
