import type { Logger } from "@contrail-es/runtime";

const REPORT_INTERVAL_MS = 10_000;

/** Counts a subscription's dropped messages. Logs the first at once, and later ones as a total per interval. */
export class DropCounter {
  total = 0;
  readonly #unreported = new Map<string, { count: number; detail: string }>();
  #reportTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly name: string,
    private readonly logger: Logger,
  ) {}

  /** `why` is one of a few fixed texts. Of the details, the latest is reported. */
  add(why: string, detail: string, count = 1): void {
    this.total += count;
    this.#unreported.set(why, { count: count + (this.#unreported.get(why)?.count ?? 0), detail });
    if (!this.#reportTimer) this.#reportAndPause();
  }

  /** Reports what is left. */
  flush(): void {
    clearTimeout(this.#reportTimer);
    this.#reportTimer = undefined;
    for (const [why, { count, detail }] of this.#unreported) {
      const messages = count === 1 ? "1 message" : `${count} messages`;
      this.logger.warn(`${this.name} dropped ${messages} ${why}. ${detail}`, { dropped: this.total });
    }
    this.#unreported.clear();
  }

  #reportAndPause(): void {
    const reported = this.#unreported.size > 0;
    this.flush();
    if (reported) this.#reportTimer = setTimeout(() => this.#reportAndPause(), REPORT_INTERVAL_MS).unref();
  }
}
