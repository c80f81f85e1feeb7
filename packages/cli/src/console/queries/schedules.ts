import { type App, schedulesOf } from "@contrail-es/app";
import type { Wait } from "@contrail-es/runtime";
import type { ScheduleRow } from "../wire.js";

/** Every schedule, by name. */
export async function scheduleRows(app: App, wait: Wait): Promise<ScheduleRow[]> {
  return (await schedulesOf(app).list(wait)).map((status) => {
    const { name, cron, timeZone, missed, state, nextRunAt, current, lastRun, lastError } = status;
    const hasFailed = current !== undefined && lastError?.dueAt.getTime() === current.dueAt.getTime();
    return {
      name,
      cron,
      timeZone,
      missed,
      state,
      nextRunAt: nextRunAt?.toISOString(),
      lastRun: lastRun && { dueAt: lastRun.dueAt.toISOString(), outcome: lastRun.outcome },
      current: current && {
        id: current.id,
        dueAt: current.dueAt.toISOString(),
        attempts: current.attempts,
        retryAt: current.retryAt?.toISOString(),
        error: hasFailed ? lastError?.message : undefined,
      },
    };
  });
}
