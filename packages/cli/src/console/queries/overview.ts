import type { App } from "@contrail-es/app";
import type { Log } from "@contrail-es/event";
import { sleep } from "@contrail-es/runtime";
import { failureOf } from "../failure.js";
import type { Failure, Overview, Sample, SubscriptionRow } from "../wire.js";

const EVERY_MS = 1_000;
const SAMPLES = 300;
const TIMEOUT_MS = 3_000;

/** Samples the namespace once for all pages, so that a page that has just opened finds the plots already drawn. */
export class OverviewSampler {
  readonly #samples: Sample[] = [];
  readonly #first: Promise<void>;
  #subscriptions: SubscriptionRow[] = [];
  #head = 0;
  #headAt: number | undefined;
  #failure: Failure | undefined;

  constructor(
    private readonly app: App,
    private readonly log: Log,
    private readonly namespace: string,
    private readonly signal: AbortSignal,
  ) {
    this.#first = this.#sample();
    // The loop rejects only when `signal` aborts.
    this.#repeat().catch(() => {});
  }

  async overview(): Promise<Overview> {
    await this.#first;
    const [head, subscriptions, samples, failure] = [this.#head, this.#subscriptions, this.#samples, this.#failure];
    return { namespace: this.namespace, logId: this.log.id, now: Date.now(), head, subscriptions, samples, failure };
  }

  async #repeat(): Promise<void> {
    await this.#first;
    for (;;) {
      await sleep(EVERY_MS, this.signal);
      await this.#sample();
    }
  }

  async #sample(): Promise<void> {
    const wait = { timeoutMs: TIMEOUT_MS, signal: this.signal };
    try {
      const head = await this.log.lastSequence(wait);
      const at = performance.now();
      this.#subscriptions = (await this.app.subscriptions.list(wait)).map(
        ({ name, kind, state, lag, partitions, owner, lastError }) => {
          const error = state === "blocked" || state === "waiting" ? lastError?.message : undefined;
          return { name, kind, state, lag, partitions: partitions.length, owner, error, lastError: lastError?.message };
        },
      );
      if (this.#headAt !== undefined) {
        const rate = Math.round((Math.max(0, head - this.#head) * 10_000) / (at - this.#headAt)) / 10;
        this.#samples.push({ at: Date.now(), rate, lag: Math.max(0, ...this.#subscriptions.map(({ lag }) => lag)) });
        if (this.#samples.length > SAMPLES) this.#samples.shift();
      }
      this.#head = head;
      this.#headAt = at;
      this.#failure = undefined;
    } catch (error) {
      this.#failure = failureOf(error);
    }
  }
}
