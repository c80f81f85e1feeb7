import { setImmediate } from "node:timers/promises";
import { type FailedAttempt, type NewMessage, publishOnce, SERVER_CODES, type Stream } from "@contrail-es/connection";
import { ContrailError, Deadline, outcomeUnknown, type Wait, withoutContext, withTimeout } from "@contrail-es/runtime";
import type { SharingPolicy } from "./sharing-policy.js";

const MAX_MESSAGES = 500;
const MAX_CHARACTERS = 1024 * 1024;
// The writes that wait are held back no longer than this by the one before them, whose reply may have been lost.
const MAX_HOLD: Wait = { timeoutMs: 250 };
const MAX_REFUSALS = 2;

/** Stores one write by itself, and gives its last sequence, or `undefined` if a guard failed. */
export type PublishAlone = (
  messages: readonly NewMessage[],
  wait: Wait,
  earlier?: FailedAttempt,
) => Promise<number | undefined>;

/** A commit or a transaction, and its caller. */
interface Write {
  readonly messages: readonly NewMessage[];
  readonly deadline: Deadline;
  /** Ends the write's time in the queue, with its last sequence or with how it goes on alone. */
  readonly resolve: (outcome: number | { readonly alone: Promise<number | undefined> }) => void;
  readonly reject: (error: unknown) => void;
  state: "waiting" | "sent" | "left";
  refusals: number;
}

/**
 * Group commit. A write that finds nothing on its way leaves at once. The writes that come
 * meanwhile then leave together in one atomic batch, and so share its sync. A shared batch is sent only once. If it
 * fails, each write finds its own outcome by itself, so that no caller gets another's conflict, error or deadline.
 */
export class SharedBatches {
  #waiting: Write[] = [];
  #isBusy = false;
  #maxMessages = MAX_MESSAGES;

  /** `mayShare` is asked before each batch. If it says no, the writes leave one by one. */
  constructor(
    private readonly stream: Stream,
    private readonly policy: Pick<SharingPolicy, "noteShared">,
    private readonly publishAlone: PublishAlone,
    private readonly mayShare: () => boolean,
  ) {}

  /** Stores the messages together, and gives the sequence of the last, or `undefined` if a guard failed. */
  publish(messages: readonly NewMessage[], wait: Wait): Promise<number | undefined> {
    if (this.#isBusy) return this.#enqueue(messages, new Deadline(wait));
    const stored = this.publishAlone(messages, wait);
    this.#isBusy = true;
    void withoutContext(() => this.#sendWaiting(stored));
    return stored;
  }

  async #enqueue(messages: readonly NewMessage[], deadline: Deadline): Promise<number | undefined> {
    let write!: Write;
    const queued = new Promise<Parameters<Write["resolve"]>[0]>((resolve, reject) => {
      write = { messages, deadline, resolve, reject, state: "waiting", refusals: 0 };
    });
    this.#waiting.push(write);
    try {
      const outcome = await withTimeout(queued, deadline, timeoutError);
      return typeof outcome === "number" ? outcome : outcome.alone;
    } catch (error) {
      const wasSent = write.state === "sent";
      write.state = "left";
      throw wasSent ? outcomeUnknown(error as Error) : error;
    }
  }

  /** Sends one batch after another, until no write waits. */
  async #sendWaiting(first: Promise<unknown>): Promise<void> {
    await untilNextTurn(first);
    for (let writes = this.#take(); writes.length > 0; writes = this.#take()) {
      if (writes.length === 1 || !this.mayShare()) {
        await untilNextTurn(Promise.allSettled(writes.map((write) => this.#sendAlone(write))));
        continue;
      }
      const startedAt = performance.now();
      const sent = this.#sendTogether(writes);
      await untilNextTurn(sent);
      const ms = performance.now() - startedAt;
      void sent.then((stored) => this.policy.noteShared(Math.max(ms, performance.now() - startedAt), stored));
    }
    this.#isBusy = false;
  }

  /** Takes the writes for the next batch. The server refuses a guard on a subject that the batch has already written. */
  #take(): Write[] {
    const [taken, left, written] = [[] as Write[], [] as Write[], new Set<string>()];
    let [count, characters] = [0, 0];
    for (const write of this.#waiting) {
      if (write.state === "left") continue;
      const { messages } = write;
      if (left.length === 0) {
        count += messages.length;
        for (const { body } of messages) characters += body.length;
      }
      const isFull =
        left.length > 0 || (taken.length > 0 && (count > this.#maxMessages || characters > MAX_CHARACTERS));
      if (isFull) left.push(write);
      else if (messages.some((message) => written.has(message.subject) || written.has(guardedBy(message)))) {
        // It races a write of this batch, and will most likely fail its guard. In the next batch it would fail them all.
        queueMicrotask(() => void this.#sendAlone(write));
      } else {
        taken.push(write);
        for (const { subject } of messages) written.add(subject);
      }
    }
    this.#waiting = left;
    return taken;
  }

  /** Gives the number of writes that were stored. It never rejects. */
  async #sendTogether(writes: readonly Write[]): Promise<number> {
    const messages: NewMessage[] = [];
    for (const write of writes) {
      write.state = "sent";
      messages.push(...write.messages);
      if (write !== writes.at(-1)) messages.push({ ...(messages.pop() as NewMessage), endsWrite: true });
    }
    try {
      const result = await publishOnce(this.stream, messages);
      if (typeof result === "number") {
        let sequence = result - messages.length;
        for (const write of writes) {
          sequence += write.messages.length;
          write.resolve(sequence);
        }
        return writes.length;
      }
      if (result.code === SERVER_CODES.batchTooLarge) this.#maxMessages = Math.floor(messages.length / 2);
      if (result.code === SERVER_CODES.guardFailed) await this.#requeueThoseWithoutConflict(writes);
      else if (result.failed && this.stream.hasOneReplica && (await this.#isPartlyStored(messages, writes))) {
        // The server keeps the rest, and stores it at its next start if there is room. So no refusal is final. A server
        // that syncs sends no reply to such a batch, and has not synced the part that it stored.
        for (const write of writes) void this.#sendAlone(write, "lost", result.failed === "lost");
      } else for (const write of writes) void this.#sendAlone(write, result.failed);
    } catch (error) {
      for (const write of writes) {
        write.state = "left";
        write.reject(error);
      }
    }
    return 0;
  }

  /** Whether a lone server stopped in the middle of a batch, as it does when it runs out of room. */
  async #isPartlyStored(messages: readonly NewMessage[], writes: readonly Write[]): Promise<boolean> {
    const wait = new Deadline({ timeoutMs: Math.max(...writes.map(({ deadline }) => deadline.timeoutMs)) });
    const { subject, body, after = 0, guardedSubject } = messages[0] as NewMessage;
    try {
      const query = guardedSubject ? { last_by_subj: subject } : { seq: after + 1, next_by_subj: subject };
      const first = await this.stream.get(query, wait);
      if (first?.body !== body) return false;
      const last = await this.stream.get({ seq: first.sequence + messages.length - 1 }, wait);
      return last?.body !== messages.at(-1)?.body;
    } catch {
      // Each write meets the same failure when it looks for its own outcome.
      return false;
    }
  }

  /**
   * The server checks every guard before it stores anything, but does not say which one failed. A write that seems to
   * conflict goes alone, and gets the server's own verdict.
   */
  async #requeueThoseWithoutConflict(writes: readonly Write[]): Promise<void> {
    for (const write of writes) if (write.state === "sent") write.state = "waiting";
    const holds = async (message: NewMessage): Promise<boolean> =>
      ((await this.stream.get({ last_by_subj: guardedBy(message) }, MAX_HOLD))?.sequence ?? 0) === message.after;
    const mayRetry = async (write: Write): Promise<boolean> =>
      ++write.refusals <= MAX_REFUSALS && (await Promise.all(write.messages.map(holds))).every(Boolean);
    const retries = await Promise.all(writes.map((write) => mayRetry(write).catch(() => false)));
    // The loop that sends the batches may have stopped waiting for this one, and ended.
    const again = new Set(this.#isBusy ? writes.filter((_, index) => retries[index]) : []);
    this.#waiting.unshift(...again);
    for (const write of writes) if (!again.has(write)) void this.#sendAlone(write);
  }

  /** Resolves once the write is over, however it ended. */
  async #sendAlone(write: Write, earlier?: FailedAttempt, mayBeUnsynced = false): Promise<void> {
    if (write.state === "left") return;
    write.state = "sent";
    const published = this.publishAlone(write.messages, write.deadline, earlier);
    const alone = mayBeUnsynced ? published.then(doubtIfStored) : published;
    write.resolve({ alone });
    await alone.catch(() => {});
  }
}

/** Waits for `work`, but not for long, and then lets the callers who have just been answered bring their next writes. */
async function untilNextTurn(work: Promise<unknown>): Promise<void> {
  await withTimeout(work, MAX_HOLD, timeoutError).catch(() => {});
  await setImmediate();
}

function doubtIfStored(sequence: number | undefined): undefined {
  if (sequence === undefined) return undefined;
  const message =
    "NATS stopped in the middle of a batch of writes, most likely for lack of storage, and did not sync the part that it stored.";
  throw outcomeUnknown(new ContrailError("UNAVAILABLE", message));
}

function guardedBy({ subject, guardedSubject }: NewMessage): string {
  return guardedSubject ?? subject;
}

function timeoutError(): ContrailError {
  return new ContrailError("UNAVAILABLE", "A write ran out of time while NATS was storing a batch of writes.");
}
