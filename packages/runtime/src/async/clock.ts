import { checkFunction, checkObject, invalidInput } from "../validation/input.js";

/** The time that events, `now` and timers go by. `manualClock` in `contrail-es/testing` is one that tests can drive. */
export interface Clock {
  /** Milliseconds since 1970. */
  now(): number;
  /** Calls `ring` once `now()` is `at` or later. Its promise says when the work is done. Returns what cancels it. */
  alarm(at: number, ring: () => Promise<void>): () => void;
}

// Timers run on a monotonic clock, and the wall clock may jump meanwhile.
const LOOK_AGAIN_MS = 1_000;

/** The wall clock. */
export const systemClock: Clock = {
  now: () => Date.now(),
  alarm(at, ring) {
    const sleep = (): NodeJS.Timeout => setTimeout(look, Math.max(0, Math.min(at - Date.now(), LOOK_AGAIN_MS))).unref();
    function look(): void {
      if (Date.now() >= at) void ring();
      else timer = sleep();
    }
    let timer = sleep();
    return () => clearTimeout(timer);
  },
};

const MAX_DATE_MS = 8.64e15;

/** Checks a `clock` option. The result throws if the user's clock ever gives what is not a time. */
export function clockFrom(clock: Clock = systemClock): Clock {
  if (clock === systemClock) return clock;
  checkObject("clock", clock);
  for (const method of ["now", "alarm"] as const) checkFunction(`clock.${method}`, clock[method]);
  return {
    now() {
      const ms = clock.now();
      if (typeof ms === "number" && Math.abs(ms) <= MAX_DATE_MS) return ms;
      throw invalidInput("What clock.now() returns", "a number of milliseconds since 1970", ms);
    },
    alarm: (at, ring) => clock.alarm(at, ring),
  };
}
