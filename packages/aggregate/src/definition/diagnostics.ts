import type { Logger, Watchdog } from "@contrail-es/runtime";

/** Tells an app's log of what is amiss in one aggregate type's code, where that fails no call. */
export class Diagnostics {
  readonly #warned = new Set<string>();

  constructor(
    private readonly aggregateType: string,
    private readonly logger: Logger,
    private readonly watchdog: Watchdog,
  ) {}

  /** The message must name only code, never an id or data, or there is no end to the messages. */
  warnOnce(message: string): void {
    if (this.#warned.has(message)) return;
    this.#warned.add(message);
    this.logger.warn(message, { aggregateType: this.aggregateType });
  }

  /** Reports the `decide` or the schema of a command or event, if its result is long in coming. */
  watch(result: PromiseLike<unknown>, kind: "decide" | "schema", member: string): void {
    const name = `${this.aggregateType}.${member}`;
    this.watchdog.watch(result, { kind, name, describe: () => `The ${kind} of ${name}` });
  }
}
