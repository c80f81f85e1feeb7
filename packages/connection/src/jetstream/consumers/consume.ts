import { abortError, Deadline, isContrailError, sleep, type Wait } from "@contrail-es/runtime";
import { TransientError } from "../../errors.js";
import type { StoredMessage } from "../message.js";
import type { Stream } from "../stream.js";
import { type Consumer, createConsumer, deleteConsumer, startAfter } from "./consumer.js";
import { poll } from "./poll.js";
import { Pull } from "./pull.js";
import { type Grant, ReadBudget } from "./read-budget.js";

const MAX_BATCH = 2_000;
// How long a reader that was refused a consumer goes without, before it asks again.
const POLLING_MS = 10_000;

/** Where in a stream to read. */
export interface ConsumeRange {
  readonly after: number;
  /** No message past this is needed. It only keeps the server from sending more. */
  readonly through?: number | undefined;
  readonly filter?: string | undefined;
  /** The most messages to ask for at once. */
  readonly readAhead?: number | undefined;
}

/**
 * A stream's messages in order, for as long as the caller keeps asking, and at most one batch ahead of it. An empty
 * batch says that the server has nothing more for now. After any fault it goes on, with a new consumer, from the last
 * message given, and it throws only after `wait.timeoutMs` without a word from the server.
 *
 * The NATS client's ordered consumer does the like, but hides its faults and has no bound on a stall.
 */
export async function* consume(stream: Stream, range: ConsumeRange, wait: Wait): AsyncGenerator<StoredMessage[]> {
  const reader = new Reader(stream, range);
  const budget = ReadBudget.of(stream.client.connection);
  let stall: Deadline | undefined;
  budget.readers++;
  try {
    for (;;) {
      if (wait.signal?.aborted) throw abortError(wait.signal);
      let messages: StoredMessage[] | undefined;
      try {
        if (reader.needsTurn) {
          // The time that a reader spends behind the others is not the server's.
          const left: Wait | undefined = stall && { timeoutMs: stall.timeoutMs, signal: wait.signal };
          await reader.waitForTurn(wait.signal);
          stall = left && new Deadline(left);
        }
        if (!reader.hasConsumer) stall ??= new Deadline(wait);
        messages = await reader.next(stall ?? wait);
      } catch (error) {
        stall ??= new Deadline(wait);
        if (!(error instanceof TransientError) || stall.timeoutMs === 0) throw error;
        void reader.close();
        await sleep(20, wait.signal);
      }
      if (!messages) continue;
      stall = undefined;
      yield messages;
    }
  } finally {
    budget.readers--;
    await reader.close();
  }
}

/** One reader's place in a stream, and the consumer and pull that serve it. */
class Reader {
  #after: number;
  #consumer: Consumer | undefined;
  #pull: Pull | undefined;
  /** The room for a large pull that has yet to be sent. */
  #turn: Grant | undefined;
  #pollsUntil = 0;
  readonly #budget: ReadBudget;

  constructor(
    private readonly stream: Stream,
    private readonly range: ConsumeRange,
  ) {
    this.#after = range.after;
    this.#budget = ReadBudget.of(stream.client.connection);
  }

  get hasConsumer(): boolean {
    return this.#consumer !== undefined;
  }

  /** Whether the next message is too large for this reader's share. */
  get needsTurn(): boolean {
    return this.#pull?.wasTooSmall === true;
  }

  /** Waits until there is room for a large pull. The server may remove the idle consumer meanwhile. */
  async waitForTurn(signal: AbortSignal | undefined): Promise<void> {
    const since = performance.now();
    const turn = await this.#budget.large(this.#largeBytes(), signal);
    if (performance.now() - since > (this.#consumer?.idleMs ?? 0) / 2) void this.close();
    this.#pull = undefined;
    this.#turn = turn;
  }

  /** The next messages, none if the server has none, or `undefined` if it has not said. */
  async next(wait: Wait): Promise<StoredMessage[] | undefined> {
    const { stream, range } = this;
    const isPolling = performance.now() < this.#pollsUntil;
    const messages = isPolling
      ? await poll(stream, { after: this.#after, filter: range.filter, most: this.#wanted }, wait)
      : await this.#take(wait).catch((error: unknown) => this.#pollIfLimited(error));
    this.#after = messages?.at(-1)?.sequence ?? this.#after;
    if (this.#after > stream.seen) stream.seen = this.#after;
    this.#pullAhead();
    return messages;
  }

  /** Gives up the consumer. The reader may go on, with another. */
  async close(): Promise<void> {
    const consumer = this.#consumer;
    this.#pull?.end();
    this.#giveUpTurn();
    this.#consumer = this.#pull = undefined;
    if (consumer) await deleteConsumer(this.stream, consumer);
  }

  readonly #giveUpTurn = (): void => {
    this.#turn?.release();
    this.#turn = undefined;
  };

  get #wanted(): number {
    const { through = Infinity, readAhead = MAX_BATCH } = this.range;
    return Math.max(1, Math.min(MAX_BATCH, readAhead, through - this.#after));
  }

  async #take(wait: Wait): Promise<StoredMessage[] | undefined> {
    const { client } = this.stream;
    if (this.#pull?.spent && this.#pull.failure) throw this.#pull.failure;
    // If readers kept their turns through an outage, each would begin to time out only when the one before had.
    this.#consumer ??= await createConsumer(
      this.stream,
      startAfter(this.#after, this.range.filter),
      wait,
      this.#giveUpTurn,
    );
    if (!this.#pull || this.#pull.spent) {
      const turn = this.#turn;
      this.#turn = undefined;
      this.#pull = new Pull(client, this.#consumer, this.#wanted, turn ?? this.#budget.share(), !turn);
    }
    const pull = this.#pull;
    // A replica that is behind starts a consumer earlier than it was asked to.
    const messages = (await pull.take(wait.signal)).filter((message) => message.sequence > this.#after);
    if (pull.wasCutOff) this.#budget.reduce(client.epoch);
    return messages.length === 0 && (pull.failure || pull.wasTooSmall) ? undefined : messages;
  }

  /** Room for any message. The stream may hold one from when `max_payload` was higher, so a refused size doubles. */
  #largeBytes(): number {
    return Math.max(this.stream.client.maxDeliveryBytes, this.#pull?.waits ? 0 : 2 * (this.#pull?.bytes ?? 0));
  }

  /** Asks for the next batch while the caller works on this one. */
  #pullAhead(): void {
    const { client } = this.stream;
    const [pull, consumer] = [this.#pull, this.#consumer];
    if (!consumer || !pull?.spent || pull.failure || pull.wasTooSmall || !client.isUp) return;
    if (this.#after >= (this.range.through ?? Infinity)) return;
    this.#pull = new Pull(client, consumer, this.#wanted, this.#budget.share(), true);
  }

  #pollIfLimited(error: unknown): undefined {
    if (!isContrailError(error, "LIMIT_EXCEEDED") || !this.stream.allowsDirect) throw error;
    void this.close();
    this.#pollsUntil = performance.now() + POLLING_MS;
    this.stream.client.warnOnce(`${error.message} Until then some readers poll, which is slower.`);
    return undefined;
  }
}
