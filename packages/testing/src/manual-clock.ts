import { type Clock, checkDate, checkInteger } from "@contrail-es/runtime";

/** A clock that stands still until it is told to move. */
export interface ManualClock extends Clock {
  /**
   * Moves the clock on, stopping at each timer on the way, and resolves once those have fired and their commands are done.
   * It stops at each attempt of a schedule too, and waits for the handler.
   *
   * @example
   * ```ts
   * declare const clock: import("contrail-es/testing").ManualClock;
   * await clock.advance(24 * 60 * 60 * 1_000);
   * ```
   */
  advance(ms: number): Promise<void>;
}

/**
 * A clock for the `clock` option of an app or of `app.workflow`. It starts at `start`, by default now.
 *
 * @example
 * ```ts
 * import type { App, WorkflowDefinition } from "contrail-es";
 * import { manualClock } from "contrail-es/testing";
 * declare const app: App;
 * declare const Reminder: WorkflowDefinition;
 *
 * const clock = manualClock(new Date("2030-01-01"));
 * await app.workflow(Reminder, { clock });
 * await clock.advance(60_000);
 * ```
 */
export function manualClock(start: Date = new Date()): ManualClock {
  checkDate("start", start);
  const alarms = new Set<{ readonly at: number; ring(): Promise<void> }>();
  let now = start.getTime();
  let moving: Promise<void> = Promise.resolve();

  function advance(ms: number): Promise<void> {
    const moved = moving.then(async () => {
      checkInteger("ms", ms, 0);
      const end = now + ms;
      for (;;) {
        const [next] = [...alarms].filter(({ at }) => at <= end).sort((a, b) => a.at - b.at);
        if (!next) break;
        alarms.delete(next);
        now = Math.max(now, next.at);
        await next.ring();
      }
      now = end;
    });
    moving = moved.catch(() => {});
    return moved;
  }

  return {
    now: () => now,
    advance,
    alarm(at, ring) {
      const alarm = { at, ring };
      alarms.add(alarm);
      if (at <= now) void advance(0);
      return () => void alarms.delete(alarm);
    },
  };
}
