import { invalidInput } from "@contrail-es/runtime";

const DAY_MS = 86_400_000;
const OFFSET = /GMT(?:([+-])(\d\d):(\d\d)(?::(\d\d))?)?$/;

/** Converts between instants and a zone's local times. A local time is given as if it were an instant in UTC. */
export class TimeZone {
  readonly #format: Intl.DateTimeFormat;

  constructor(name: string) {
    const unknown = invalidInput("timeZone", 'an IANA name such as "Europe/Berlin"', name);
    // Only some versions of Node take an offset such as "+02:00", and every process must read what one has stored.
    if (!/^[a-z]/i.test(name)) throw unknown;
    try {
      this.#format = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
    } catch {
      throw unknown;
    }
  }

  localTime(instant: number): number {
    return instant + this.#offsetAt(instant);
  }

  /** If the clocks jump over this local time, the instant at which they jump. */
  jumpOver(localTime: number): number | undefined {
    let before = localTime - this.#offsetAt(localTime + DAY_MS);
    let after = localTime - this.#offsetAt(localTime - DAY_MS);
    if (before >= after || this.localTime(before) === localTime || this.localTime(after) === localTime)
      return undefined;
    while (after - before > 1) {
      const middle = Math.floor((before + after) / 2);
      if (this.localTime(middle) < localTime) before = middle;
      else after = middle;
    }
    return after;
  }

  #offsetAt(instant: number): number {
    const [, sign, hours = 0, minutes = 0, seconds = 0] = OFFSET.exec(this.#format.format(instant)) ?? [];
    return (sign === "-" ? -1_000 : 1_000) * (Number(hours) * 3_600 + Number(minutes) * 60 + Number(seconds));
  }
}
