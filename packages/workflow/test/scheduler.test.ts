import { expect, test } from "vitest";
import { Scheduler } from "../src/timers/timer-scheduler.js";

test("a timer that failed is tried again, though the clock is set back during the pause", async () => {
  let offset = 86_400_000;
  const now = () => Date.now() + offset;
  const alarm = (at, ring) => {
    const timer = setTimeout(ring, at - now());
    return () => clearTimeout(timer);
  };
  let attempts = 0;
  const scheduler = new Scheduler({
    clock: { now, alarm },
    catchUp: async () => {},
    async wake() {
      if (++attempts === 1) throw new Error("down");
    },
    async failed() {
      offset = 0;
      return { firstDelayMs: 5, maxDelayMs: 5 };
    },
  });
  const stop = new AbortController();
  const running = scheduler.run(stop.signal);
  scheduler.set("a", Date.now());
  await expect.poll(() => attempts).toBe(2);
  stop.abort();
  await running;
});
