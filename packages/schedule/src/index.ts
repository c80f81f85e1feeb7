export type { Occurrence, Schedule, ScheduleOptions, ScheduleStatus, Schedules } from "./schedule.js";
export { SCHEDULES, ScheduleHost, schedulesOf } from "./schedule-host.js";
