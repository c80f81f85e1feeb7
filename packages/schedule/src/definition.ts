import {
  type Backoff,
  checkInteger,
  checkMilliseconds,
  checkName,
  checkOptions,
  invalidInput,
} from "@contrail-es/runtime";
import { Calendar } from "./calendar/calendar.js";
import type { StoredDefinition } from "./progress/progress.js";
import type { ScheduleOptions } from "./schedule.js";

const MAX_NAME_BYTES = 128;
const MAX_CRON_BYTES = 1_024;
const MISSED = ["latest", "all", "skip"];

/** A schedule's options, checked and with their defaults. */
export interface ScheduleDefinition {
  readonly name: string;
  /** The part that all processes share. */
  readonly stored: StoredDefinition;
  readonly timeoutMs: number;
  readonly backoff: Backoff;
}

/** Refuses what cannot name a schedule. */
export function checkScheduleName(name: unknown): asserts name is string {
  checkName("The schedule's name", name, MAX_NAME_BYTES);
}

/** Checks the options of `app.schedule`. */
export function definitionFrom(options: ScheduleOptions, now: number): ScheduleDefinition {
  checkOptions("schedule", options, ["name", "cron", "timeZone", "missed", "version", "timeoutMs", "backoff"]);
  const { name, timeZone = "UTC", missed = "latest", version = 1, timeoutMs = 3_600_000, backoff = {} } = options;
  checkScheduleName(name);
  checkName("cron", options.cron, MAX_CRON_BYTES);
  checkName("timeZone", timeZone, MAX_NAME_BYTES);
  if (!MISSED.includes(missed)) throw invalidInput("missed", '"latest", "all" or "skip"', missed);
  checkInteger("version", version, 1);
  checkMilliseconds("timeoutMs", timeoutMs);
  checkOptions("backoff", backoff, ["firstDelayMs", "maxDelayMs"]);
  const { firstDelayMs = 1_000, maxDelayMs = Math.max(firstDelayMs, 600_000) } = backoff;
  checkMilliseconds("backoff.firstDelayMs", firstDelayMs);
  checkMilliseconds("backoff.maxDelayMs", maxDelayMs);

  const cron = options.cron.trim().split(/\s+/).join(" ");
  if (Calendar.of({ cron, timeZone }).next(now) === undefined)
    throw invalidInput("cron", "an expression that matches some date", cron);
  return { name, stored: { cron, timeZone, missed, version }, timeoutMs, backoff: { firstDelayMs, maxDelayMs } };
}
