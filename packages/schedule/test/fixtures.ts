import { inMemory, memoryLog, type Occurrence, type ScheduleOptions } from "contrail-es";
import { manualClock } from "contrail-es/testing";
import { onTestFinished } from "vitest";
import { recordingLogger } from "../../../test/support/apps.js";

export const HOUR = 3_600_000;
export const START = new Date("2030-01-01T00:30:00Z");
export const HOURLY = { name: "report", cron: "0 * * * *" };
export const PATIENT = { timeout: 15_000, interval: 10 };

/** Apps that share a log and a clock, as processes do. `hours` has the hour of each occurrence that was attempted. */
export function processes(appOptions = {}) {
  const [log, clock, logger] = [memoryLog(), manualClock(START), recordingLogger()];
  const calls: Occurrence[] = [];
  const open = () => {
    const app = inMemory({ log, clock, logger, ...appOptions });
    onTestFinished(() => app.close({ timeoutMs: 100 }));
    return app;
  };
  async function start(options: Partial<ScheduleOptions> = {}, handler = (_: Occurrence): unknown => {}) {
    const app = open();
    const schedule = await app.schedule({ ...HOURLY, ...options }, (occurrence) => {
      calls.push(occurrence);
      return handler(occurrence);
    });
    return { app, schedule };
  }
  return { log, clock, logger, calls, open, start, hours: () => calls.map(({ dueAt }) => dueAt.getUTCHours()) };
}

/** A promise that the test settles. */
export function gate() {
  let open = (): void => {};
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

/** A clock whose time the test sets, and whose alarms ring only when the test calls them. */
export function clockSetByHand() {
  const clock = {
    time: START.getTime(),
    alarms: [] as (() => Promise<void>)[],
    now: () => clock.time,
    alarm(_at: number, ring: () => Promise<void>) {
      clock.alarms.push(ring);
      return () => {};
    },
  };
  return clock;
}
