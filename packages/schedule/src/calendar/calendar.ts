import { ContrailError, formatValue, invalidInput, messageOf } from "@contrail-es/runtime";
import { Cron } from "croner";
import { LRUCache } from "lru-cache";
import { TimeZone } from "./time-zone.js";

const calendars = new LRUCache<string, Calendar>({ max: 1_000 });

/** The instants at which a cron expression falls due in a time zone, in milliseconds since 1970. */
export class Calendar {
  readonly #zone: TimeZone;
  readonly #inZone: Cron;
  /** The expression over local times, with no daylight saving. Only one that names fixed times of day has it. */
  readonly #fixedTimes: Cron | undefined;

  /** Throws `INVALID_INPUT` for a bad expression or zone. */
  static of({ cron, timeZone }: { readonly cron: string; readonly timeZone: string }): Calendar {
    const key = JSON.stringify([cron, timeZone]);
    const calendar = calendars.get(key) ?? new Calendar(cron, timeZone);
    calendars.set(key, calendar);
    return calendar;
  }

  private constructor(cron: string, timeZone: string) {
    this.#zone = new TimeZone(timeZone);
    const fields = cron.split(" ");
    const isNickname = fields.length === 1 && cron.startsWith("@");
    // croner also takes a date or a year. Such a schedule would be refused at every start after its last run.
    if (cron.includes(":") || !(isNickname || fields.length === 5 || fields.length === 6))
      throw invalidInput(
        "cron",
        'five fields such as "0 3 1 * *", six with seconds, or a nickname like "@daily"',
        cron,
      );
    try {
      this.#inZone = new Cron(cron, { timezone: timeZone, fixedTimeRule: "no-wildcard" });
    } catch (cause) {
      throw new ContrailError("INVALID_INPUT", `cron ${formatValue(cron)} is not valid. ${messageOf(cause)}`, {
        cause,
      });
    }
    const isFixed = isNickname ? cron.toLowerCase() !== "@hourly" : !/[*?/]/.test(fields.slice(0, -3).join());
    this.#fixedTimes = isFixed ? new Cron(cron, { utcOffset: 0 }) : undefined;
  }

  /** The first occurrence after an instant. */
  next(after: number): number | undefined {
    const next = this.#inZone.nextRun(new Date(after))?.getTime();
    return next === undefined ? undefined : (this.#jumpedOver(after, next) ?? next);
  }

  /** The last occurrence after `after` and up to `through`. It bisects, since there may be millions. */
  last(after: number, through: number): number | undefined {
    const within = (from: number): number | undefined => {
      const next = this.next(from);
      return next !== undefined && next <= through ? next : undefined;
    };
    let last = within(after);
    for (let end = through; last !== undefined && last < end; ) {
      const middle = Math.floor((last + end) / 2);
      const later = within(middle);
      if (later === undefined) end = middle;
      else last = later;
    }
    return last;
  }

  /**
   * croner runs a fixed time that the clocks jump over at the end of the jump, but leaves it out if the jump ends at
   * midnight, as in America/Nuuk. This finds such an occurrence between two instants.
   */
  #jumpedOver(after: number, before: number): number | undefined {
    if (!this.#fixedTimes) return undefined;
    const end = this.#zone.localTime(before);
    for (let local = this.#zone.localTime(after); ; ) {
      local = this.#fixedTimes.nextRun(new Date(local))?.getTime() ?? end;
      if (local >= end) return undefined;
      const jump = this.#zone.jumpOver(local);
      if (jump !== undefined && jump > after) return jump;
    }
  }
}
