import type { Logger, Watchdog } from "@contrail-es/runtime";

/** Logs the mistakes in one aggregate type's code that do not fail a call. */
export class Diagnostics {
  readonly #warned = new Set<string>();

  constructor(
    private readonly aggregateType: string,
    private readonly logger: Logger,
    private readonly watchdog: Watchdog,
  ) {}

  /** Every message is remembered, so it must name only code. Ids or data would make the set grow for ever. */
  warnOnce(message: string): void {
    if (this.#warned.has(message)) return;
    this.#warned.add(message);
    this.logger.warn(message, { aggregateType: this.aggregateType });
  }

  /** Reports the `decide` or the schema of a command or event, if its promise takes long to settle. */
  watch(result: PromiseLike<unknown>, kind: "decide" | "schema", member: string): void {
    const name = `${this.aggregateType}.${member}`;
    this.watchdog.watch(result, { kind, name, describe: () => `The ${kind} of ${name}` });
  }
}
