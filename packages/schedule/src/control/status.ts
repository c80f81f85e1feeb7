import type { Leases } from "@contrail-es/leases";
import type { Wait } from "@contrail-es/runtime";
import type { ErrorMessages } from "../progress/error-messages.js";
import { nextDueAt, occurrenceId, type Progress } from "../progress/progress.js";
import { type RunnerInfo, roleOf } from "../running/presence.js";
import type { ScheduleStatus } from "../schedule.js";

const dateOf = (at: number | undefined): Date | undefined => (at === undefined ? undefined : new Date(at));

/** Joins a schedule's progress with what the leases say of its processes. The caller refreshes the leases first. */
export async function statusOf(
  name: string,
  progress: Progress,
  { leases, messages }: { readonly leases: Leases; readonly messages: ErrorMessages },
  wait: Wait,
): Promise<ScheduleStatus> {
  const { cron, timeZone, missed, version, current, lastRun, lastError } = progress;
  const [holder, message] = await Promise.all([
    current?.token === undefined ? undefined : leases.currentHolder(roleOf(name), wait),
    // The status must not fail with the bucket, since the schedule itself does not.
    lastError && messages.get(name, lastError, wait).catch(() => undefined),
  ]);
  const processes = leases.members<RunnerInfo>(roleOf(name)).filter(({ info }) => info.version === version).length;
  const identify = ({ dueAt, attempts }: { dueAt: number; attempts: number }) => ({
    id: occurrenceId(name, dueAt),
    dueAt: new Date(dueAt),
    attempts,
  });
  return {
    name,
    cron,
    timeZone,
    missed,
    version,
    state: stateOf(progress, holder !== undefined, processes),
    processes,
    nextRunAt: dateOf(nextDueAt(progress)),
    current: current && {
      ...identify(current),
      startedAt: new Date(current.startedAt),
      retryAt: dateOf(current.retryAt),
      owner: holder?.owner,
    },
    lastRun: lastRun && { ...identify(lastRun), endedAt: new Date(lastRun.endedAt), outcome: lastRun.outcome },
    lastError: lastError && {
      message: message ?? lastError.summary,
      dueAt: new Date(lastError.dueAt),
      attempt: lastError.attempt,
      at: new Date(lastError.at),
    },
  };
}

function stateOf(progress: Progress, isRunning: boolean, processes: number): ScheduleStatus["state"] {
  const { paused, current, lastError } = progress;
  if (paused) return "paused";
  if (current && lastError?.dueAt === current.dueAt) return "stuck";
  if (isRunning) return "running";
  return processes > 0 ? "waiting" : "stopped";
}
