import type { Index } from "@contrail-es/query";
import { isOutage, type Logger, messageOf, Pauses, sleep, withoutContext } from "@contrail-es/runtime";
import type { Registration, Registry } from "@contrail-es/subscription";
import type { CurrentTable } from "../storage/current-table.js";

const BACKOFF = { firstDelayMs: 200, maxDelayMs: 60_000 };
const CHECK_AGAIN_MS = 60_000;

/** What indexes are made with. */
export interface IndexCreatorOptions {
  readonly name: string;
  readonly indexes: readonly Index[];
  readonly timeoutMs: number;
  readonly logger: Logger;
}

/**
 * Has the storage make a view's indexes for each build. It works in the background, since queries do without them. It
 * asks again every minute, which brings back an index that a restore took, and tells the storage which are still wanted.
 */
export class IndexCreator {
  #current: { readonly build: string; readonly ending: AbortController } | undefined;
  #stopListening: (() => void) | undefined;

  constructor(
    private readonly options: IndexCreatorOptions,
    private readonly registry: Registry,
    private readonly currentTable: CurrentTable,
  ) {}

  start(): void {
    this.#stopListening = this.registry.onChange(() => this.#followBuild());
    this.#followBuild();
  }

  stop(): void {
    this.#stopListening?.();
    this.#current?.ending.abort();
  }

  #followBuild(): void {
    const registration = this.registry.known(this.options.name);
    if (registration?.build === this.#current?.build) return;
    this.#current?.ending.abort();
    this.#current = undefined;
    if (!registration) return;
    const ending = new AbortController();
    this.#current = { build: registration.build, ending };
    void withoutContext(() => this.#create(registration, ending.signal));
  }

  async #create(registration: Registration, signal: AbortSignal): Promise<void> {
    const { name, indexes, timeoutMs, logger } = this.options;
    let hasWarned = false;
    for (const pauses = new Pauses(BACKOFF); !signal.aborted; ) {
      try {
        const table = await this.currentTable.of(registration);
        if (!table.createIndexes || signal.aborted) return;
        await table.createIndexes(indexes, { timeoutMs, signal });
        // A view without indexes asks only once, so that the storage can drop those that the view used to have.
        if (indexes.length === 0) return;
        pauses.reset();
        await sleep(CHECK_AGAIN_MS, signal);
      } catch (error) {
        if (signal.aborted || indexes.length === 0) return;
        if (!hasWarned && (!isOutage(error) || pauses.failures >= 3)) {
          hasWarned = true;
          const message = `The indexes of ${name} could not be made, so its queries may be slow. It keeps trying. ${messageOf(error)}`;
          logger.warn(message, { subscription: name, error });
        }
        await pauses.unlessStopped(signal);
      }
    }
  }
}
