import {
  abortError,
  Deadline,
  isContrailError,
  perStep,
  type StepTimeout,
  sleep,
  type Wait,
} from "@contrail-es/runtime";
import { TransientError } from "../../errors.js";
import type { StoredMessage } from "../message.js";
import type { Stream } from "../stream.js";
import { type Consumer, createConsumer, deleteConsumer, startAfter } from "./consumer.js";
import { EndCheck } from "./end-check.js";
import { poll } from "./poll.js";
import { Pull, type PullUntil } from "./pull.js";
import { ReadBudget, type Reservation } from "./read-budget.js";
import { RewindCheck } from "./rewind-check.js";

const MAX_BATCH = 2_000;
const RETRY_MS = 20;
// How long a reader that was refused a consumer polls, before it asks for a consumer again.
const POLLING_MS = 10_000;

/** Where in a stream to read. */
export interface ConsumeRange {
  readonly after: number;
  /** No message past this is needed. It only keeps the server from sending more. */
  readonly through?: number | undefined;
  readonly filter?: string | undefined;
  /** The most messages to ask for at once. */
  readonly readAhead?: number | undefined;
  /**
   * Makes an empty batch exact, and has one come each time that the reader catches up. See `EndCheck`, and `RewindCheck`
   * for when the reader fails instead.
   */
  readonly marksEnd?: boolean | undefined;
}

/**
 * A stream's messages in order, for as long as the caller keeps asking, and at most one batch ahead of it. An empty
 * batch says that the server has nothing more for now. After any fault it goes on, with a new consumer, from the last
 * message given, and it throws only after `wait.timeoutMs` with no answer from the server.
 *
 * The NATS client's ordered consumer does much the same, but hides its faults and has no bound on a stall.
 */
export async function* consume(
  stream: Stream,
  range: ConsumeRange,
  wait: StepTimeout,
): AsyncGenerator<StoredMessage[]> {
  const reader = new StreamReader(stream, range);
  const budget = ReadBudget.of(stream.client.connection);
  let stallDeadline: Deadline | undefined;
  budget.readers++;
  try {
    for (;;) {
      if (wait.signal?.aborted) throw abortError(wait.signal);
      let messages: StoredMessage[] | undefined;
      try {
        if (reader.needsLargePull) {
          // Time spent queueing behind other readers is no stall of the server, so the deadline stands still meanwhile.
          const left: StepTimeout | undefined = stallDeadline && perStep(stallDeadline);
          await reader.reserveLargePull(wait.signal);
          stallDeadline = left && new Deadline(left);
        }
        if (!reader.hasConsumer) stallDeadline ??= new Deadline(wait);
        messages = await reader.next(stallDeadline ?? wait);
      } catch (error) {
        stallDeadline ??= new Deadline(wait);
        if (!(error instanceof TransientError) || stallDeadline.timeoutMs === 0) throw error;
        void reader.close();
        await sleep(RETRY_MS, wait.signal);
      }
      if (!messages) continue;
      stallDeadline = undefined;
      yield messages;
    }
  } finally {
    budget.readers--;
    await reader.close();
  }
}

/** One reader's place in a stream, and the consumer and pull that serve it. */
class StreamReader {
  #after: number;
  #consumer: Consumer | undefined;
  #pull: Pull | undefined;
  /** The room for a large pull that has yet to be sent. */
  #largeReservation: Reservation | undefined;
  #pollsUntil = 0;
  /** The last messages that were given were the last that the server had. */
  #isAtEnd = false;
  /** That end needs no `EndCheck`. */
  #isEndProven = false;
  readonly #budget: ReadBudget;
  readonly #endCheck: EndCheck | undefined;
  readonly #rewindCheck: RewindCheck | undefined;
  readonly #until: PullUntil;

  constructor(
    private readonly stream: Stream,
    private readonly range: ConsumeRange,
  ) {
    this.#after = range.after;
    this.#budget = ReadBudget.of(stream.client.connection);
    this.#endCheck = range.marksEnd ? new EndCheck(stream, range.filter) : undefined;
    this.#rewindCheck = range.marksEnd ? new RewindCheck(stream) : undefined;
    this.#until = range.marksEnd ? "caught-up" : "full";
  }

  get hasConsumer(): boolean {
    return this.#consumer !== undefined;
  }

  /** Whether the next message is too large for this reader's share. */
  get needsLargePull(): boolean {
    return this.#pull?.wasTooSmall === true;
  }

  /** Waits until there is room for a large pull. The server may remove the idle consumer meanwhile. */
  async reserveLargePull(signal: AbortSignal | undefined): Promise<void> {
    const since = performance.now();
    const reservation = await this.#budget.large(this.#largeBytes(), signal);
    if (performance.now() - since > (this.#consumer?.idleMs ?? 0) / 2) void this.close();
    this.#pull = undefined;
    this.#largeReservation = reservation;
  }

  /** The next messages, none if the server has none, or `undefined` if the server has not answered yet. */
  async next(wait: Wait): Promise<StoredMessage[] | undefined> {
    if (!this.#endCheck) return this.#read(wait);
    const messages = this.#isAtEnd ? [] : await this.#read(wait);
    if (messages?.length !== 0) return messages;
    const isAtEnd = this.#isAtEnd;
    this.#isAtEnd = false;
    return isAtEnd && (this.#isEndProven || (await this.#endCheck.confirms(this.#after, wait))) ? [] : undefined;
  }

  async #read(wait: Wait): Promise<StoredMessage[] | undefined> {
    this.#isEndProven = false;
    const messages =
      performance.now() < this.#pollsUntil
        ? await this.#poll(wait)
        : await this.#take(wait).catch((error: unknown) => this.#pollIfLimited(error));
    this.#after = messages?.at(-1)?.sequence ?? this.#after;
    this.stream.noteSequence(this.#after);
    this.#pullAhead();
    return messages;
  }

  async #poll(wait: Wait): Promise<StoredMessage[]> {
    const { stream, range } = this;
    // Any replica may answer a poll, and a busy stream has moved on by the time that its leader is asked. So ask first:
    // a replica that is past this sequence has the successor of every value that earlier polls have passed over.
    const leaderEnd = this.#endCheck ? (await stream.infoOnce({}, wait)).state.last_seq : Infinity;
    const most = this.#batchSize;
    const { messages, isReplicaEnd } = await poll(stream, { after: this.#after, filter: range.filter, most }, wait);
    this.#endCheck?.noteOtherReplica();
    this.#isAtEnd = isReplicaEnd || messages.length === 0;
    this.#isEndProven = isReplicaEnd && (messages.at(-1)?.sequence ?? 0) >= leaderEnd;
    return messages;
  }

  /** Gives up the consumer. The reader may go on with a new consumer. */
  async close(): Promise<void> {
    const consumer = this.#consumer;
    this.#pull?.end();
    this.#releaseReservation();
    this.#consumer = this.#pull = undefined;
    this.#isAtEnd = false;
    if (consumer) this.#endCheck?.noteOtherReplica();
    if (consumer) await deleteConsumer(this.stream, consumer);
  }

  readonly #releaseReservation = (): void => {
    this.#largeReservation?.release();
    this.#largeReservation = undefined;
  };

  get #batchSize(): number {
    const { through = Infinity, readAhead = MAX_BATCH } = this.range;
    return Math.max(1, Math.min(MAX_BATCH, readAhead, through - this.#after));
  }

  async #take(wait: Wait): Promise<StoredMessage[] | undefined> {
    const { client } = this.stream;
    if (this.#pull?.isDrained && this.#pull.failure) throw this.#pull.failure;
    // A failed attempt releases the reservation. If readers kept theirs through an outage, each in the queue would
    // begin to time out only when the reader before it had.
    if (!this.#consumer) {
      const start = startAfter(this.#after, this.range.filter);
      this.#consumer = await createConsumer(this.stream, start, wait, this.#releaseReservation);
      await this.#rewindCheck?.verify(wait);
    }
    if (!this.#pull || this.#pull.isDrained) {
      const reservation = this.#largeReservation;
      this.#largeReservation = undefined;
      const until = reservation ? "now" : this.#until;
      this.#pull = new Pull(client, this.#consumer, this.#batchSize, reservation ?? this.#budget.share(), until);
    }
    const pull = this.#pull;
    // A replica that is behind starts a consumer earlier than it was asked to.
    const messages = (await pull.take(wait.signal)).filter((message) => message.sequence > this.#after);
    if (messages.length > 0) this.#rewindCheck?.note(pull.lastDelivered);
    this.#isAtEnd = pull.isAtEnd && !pull.failure;
    if (pull.wasCutOff) this.#budget.reduce(client.epoch);
    return messages.length === 0 && (pull.failure || !pull.isIdle) ? undefined : messages;
  }

  /**
   * Room for any message. The stream may hold a message from when `max_payload` was higher, so a refused size doubles.
   */
  #largeBytes(): number {
    return Math.max(this.stream.client.maxDeliveryBytes, this.#pull?.until === "now" ? 2 * this.#pull.bytes : 0);
  }

  /** Asks for the next batch while the caller works on this one. */
  #pullAhead(): void {
    const { client } = this.stream;
    const [pull, consumer] = [this.#pull, this.#consumer];
    if (!consumer || !pull?.isDrained || pull.failure || pull.wasTooSmall || !client.isUp) return;
    if (this.#after >= (this.range.through ?? Infinity)) return;
    this.#pull = new Pull(client, consumer, this.#batchSize, this.#budget.share(), this.#until);
  }

  #pollIfLimited(error: unknown): undefined {
    if (!isContrailError(error, "LIMIT_EXCEEDED") || !this.stream.allowsDirect) throw error;
    void this.close();
    this.#pollsUntil = performance.now() + POLLING_MS;
    this.stream.client.warnOnce(`${error.message} Until then some readers poll, which is slower.`);
    return undefined;
  }
}
