/** The time that a workflow's timers go by. `manualClock` in `contrail-es/testing` is one that tests can drive. */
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
