import type { ListedInstance } from "@contrail-es/workflow";

/** The timer that falls due first. */
export function nextTimerOf(timers: ListedInstance["timers"]): { name: string; dueAt: Date } | undefined {
  return Object.entries(timers)
    .map(([name, dueAt]) => ({ name, dueAt }))
    .sort((a, b) => a.dueAt.getTime() - b.dueAt.getTime())[0];
}
