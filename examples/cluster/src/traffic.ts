import { setTimeout as sleep } from "node:timers/promises";
import { type App, isContrailError } from "contrail-es";
import { Counter } from "./counter.js";
import { until } from "./until.js";

const COUNTERS = 24;
const PAUSE_MS = 50;

/** Routed commands to many counters, each with a ticket of its own, until it is stopped. */
export class Traffic implements AsyncDisposable {
  /** The tickets of the commands that succeeded. */
  readonly acknowledged: number[] = [];
  /** How many commands were sent. */
  sent = 0;
  readonly #successes = new Array<number>(COUNTERS).fill(0);
  readonly #senders: Promise<unknown>;
  #failure: unknown;
  #stopped = false;

  constructor(private readonly app: App) {
    this.#senders = Promise.all(this.#successes.map((_, index) => this.#send(index)));
  }

  /** Resolves once every counter has taken some more commands, so none is left without an owner. */
  async flowing(): Promise<void> {
    const goals = this.#successes.map((count) => count + 5);
    await until("commands to every counter to succeed", async () => {
      if (this.#failure) throw this.#failure;
      return goals.every((goal, index) => (this.#successes[index] ?? 0) >= goal);
    });
  }

  /** Waits for the commands in flight. */
  async stop(): Promise<void> {
    await this[Symbol.asyncDispose]();
    if (this.#failure) throw this.#failure;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#stopped = true;
    await this.#senders;
  }

  async #send(index: number): Promise<void> {
    const counters = this.app.cluster.aggregate(Counter);
    while (!this.#stopped) {
      const ticket = ++this.sent;
      try {
        await counters.execute(`counter-${index}`, "count", { ticket });
        this.acknowledged.push(ticket);
        this.#successes[index] = (this.#successes[index] ?? 0) + 1;
      } catch (error) {
        // An outage may cost a command its answer. Any other error is a fault.
        const outage = isContrailError(error) && ["UNAVAILABLE", "OUTCOME_UNKNOWN"].includes(error.code);
        if (!outage) this.#failure ??= error;
      }
      await sleep(PAUSE_MS);
    }
  }
}
