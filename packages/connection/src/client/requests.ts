import { abortError, type ContrailError, DeadlineEntry, DeadlineList, type Wait } from "@contrail-es/runtime";
import { createInbox, type Msg, type NatsConnection, type Subscription } from "@nats-io/transport-node";
import { fromClientError, NoRespondersError, TransientError } from "../errors.js";
import { isNoResponders, type Outgoing, publishText, subjectOf } from "../nats-internals/wire.js";

/** One message that expects one reply. */
export interface Request extends Outgoing {
  /** Messages that go out just before the request, and expect no reply. */
  readonly before?: readonly Outgoing[] | undefined;
  /** Gives the messages in `before` the reply subject too. */
  readonly repliesToAll?: boolean | undefined;
  /** Sees each reply, where there may be several, and says whether the request resolves with that reply. */
  readonly isLast?: ((reply: Msg) => boolean) | undefined;
  /** How long the reply may take once the request is sent. */
  readonly replyTimeoutMs: number;
  /** About how large the reply will be, if that is more than the request. */
  readonly replyBytes?: number | undefined;
  /** Called if the request was sent and nothing came back, so that it may have had its effect. */
  readonly onLost?: (() => void) | undefined;
}

// The server drops API requests past 10,000 queued, and cuts off a client that is 64 MB behind. These keep well under
// both: 1,024 small requests in flight, or fewer large ones. The rest wait here, in order.
const BUDGET_BYTES = 16 * 1024 * 1024;
const MIN_WEIGHT = 16 * 1024;

// A reply's subject ends in a token, made of a slot number and a count. The slot finds the request, and the count keeps
// a late reply from being taken for that of the slot's next request.
const SLOTS = BUDGET_BYTES / MIN_WEIGHT;

// Fewer replies than this are not worth a write to the socket of their own.
const MIN_SLICE = 16;

function bytesIn({ payload, before }: Request): number {
  return before ? before.reduce((sum, message) => sum + message.payload.length, payload.length) : payload.length;
}

class PendingRequest extends DeadlineEntry {
  /** 0 until it is sent. */
  token = 0;
  readonly weight: number;
  readonly deadline: number;
  readonly signal: AbortSignal | undefined;

  constructor(
    readonly request: Request,
    wait: Wait,
    readonly resolve: (reply: Msg) => void,
    readonly reject: (error: Error) => void,
    readonly giveUp: (pending: PendingRequest, error: Error) => void,
  ) {
    super();
    this.weight = Math.min(BUDGET_BYTES, Math.max(MIN_WEIGHT, bytesIn(request), Math.ceil(request.replyBytes ?? 0)));
    this.deadline = performance.now() + wait.timeoutMs;
    this.signal = wait.signal;
  }

  expire(): void {
    const why = this.token ? "NATS did not answer in time" : "Too many requests wait for NATS";
    this.giveUp(this, new TransientError(`${why} (${this.request.subject}).`));
  }
}

/** Requests over one shared reply subscription, which is twice as fast as the client's own `request`. */
export class Requests {
  readonly #connection: NatsConnection;
  readonly #prefix: string;
  readonly #subscription: Subscription;
  readonly #sent = new DeadlineList<PendingRequest>();
  readonly #queued = new DeadlineList<PendingRequest>();
  readonly #slots = new Array<PendingRequest | undefined>(SLOTS).fill(undefined);
  readonly #freeSlots = [...this.#slots.keys()];
  readonly #signals = new Map<AbortSignal, number>();
  readonly #unhandledReplies: Msg[] = [];
  #freeBytes = BUDGET_BYTES;
  #count = 0;

  constructor(connection: NatsConnection, inboxRoot: string, onBroken: (error: ContrailError) => void) {
    this.#connection = connection;
    this.#prefix = `${createInbox(inboxRoot)}.`;
    this.#subscription = connection.subscribe(`${this.#prefix}*`, {
      callback: (error, reply) =>
        error ? onBroken(fromClientError(error, "listen for replies")) : this.#onArrival(reply),
    });
  }

  send(request: Request, wait: Wait): Promise<Msg> {
    return new Promise((resolve, reject) => {
      if (wait.signal?.aborted) throw abortError(wait.signal);
      const pending = new PendingRequest(request, wait, resolve, reject, this.#giveUp);
      this.#countSignalUse(pending.signal, 1);
      if (!this.#queued.first && pending.weight <= this.#freeBytes) this.#publish(pending);
      else this.#queued.add(pending, pending.deadline);
    });
  }

  /** Fails all that waits, because no reply will come. */
  failAll(error: Error): void {
    for (const pending of [...this.#queued.all(), ...this.#sent.all()]) this.#giveUp(pending, error);
  }

  /** Fails what was sent to a subject that the server turned away. */
  refuse(subject: string, error: Error): void {
    for (const pending of this.#sent.all()) {
      if (pending.request.subject === subject && this.#finish(pending)) pending.reject(error);
    }
  }

  close(error: Error): void {
    this.failAll(error);
    this.#subscription.unsubscribe();
  }

  // Requests that share a signal share one listener, because adding a listener takes longer the more a signal has.
  #countSignalUse(signal: AbortSignal | undefined, change: 1 | -1): void {
    if (!signal) return;
    const count = (this.#signals.get(signal) ?? 0) + change;
    if (count === 0) {
      this.#signals.delete(signal);
      signal.removeEventListener("abort", this.#onAbort);
      return;
    }
    this.#signals.set(signal, count);
    if (count === change) signal.addEventListener("abort", this.#onAbort);
  }

  readonly #onAbort = (): void => {
    for (const pending of [...this.#queued.all(), ...this.#sent.all()]) {
      if (pending.signal?.aborted) this.#giveUp(pending, abortError(pending.signal));
    }
  };

  #publish(pending: PendingRequest): void {
    const { replyTimeoutMs, before, repliesToAll } = pending.request;
    const token = ++this.#count * SLOTS + (this.#freeSlots.at(-1) as number);
    const reply = this.#prefix + token;
    try {
      if (before) for (const each of before) publishText(this.#connection, each, repliesToAll ? reply : "");
      publishText(this.#connection, pending.request, reply);
    } catch (error) {
      this.#countSignalUse(pending.signal, -1);
      pending.reject(fromClientError(error, "send a request"));
      return;
    }
    pending.token = token;
    this.#slots[this.#freeSlots.pop() as number] = pending;
    this.#freeBytes -= pending.weight;
    this.#sent.add(pending, Math.min(pending.deadline, performance.now() + replyTimeoutMs));
  }

  /**
   * If all replies of a burst were handled together, the requests that follow from them would leave together, and this
   * process and the server would take turns at being idle. So part of a burst waits for the next turn of the loop.
   */
  #onArrival(reply: Msg): void {
    if (this.#unhandledReplies.push(reply) === 1) queueMicrotask(this.#handleSlice);
  }

  readonly #handleSlice = (): void => {
    const size = Math.max(MIN_SLICE, (SLOTS - this.#freeSlots.length) / 2);
    for (const reply of this.#unhandledReplies.splice(0, size)) this.#onReply(reply);
    if (this.#unhandledReplies.length > 0) setImmediate(this.#handleSlice);
  };

  #onReply(reply: Msg): void {
    const token = Number(subjectOf(reply).slice(this.#prefix.length));
    const pending = this.#slots[token % SLOTS];
    if (pending?.token !== token) return;
    const hasResponder = !isNoResponders(reply);
    if (hasResponder && pending.request.isLast?.(reply) === false) return;
    this.#finish(pending);
    if (hasResponder) pending.resolve(reply);
    else pending.reject(new NoRespondersError(`Nothing in NATS answers on ${pending.request.subject}.`));
  }

  readonly #giveUp = (pending: PendingRequest, error: Error): void => {
    // The request's reply may have arrived already, and be waiting to be handled.
    if (this.#unhandledReplies.length > 0) for (const reply of this.#unhandledReplies.splice(0)) this.#onReply(reply);
    if (!this.#finish(pending)) return;
    if (pending.token) pending.request.onLost?.();
    pending.reject(error);
  };

  #finish(pending: PendingRequest): boolean {
    if (!(pending.token ? this.#sent : this.#queued).remove(pending)) return false;
    this.#countSignalUse(pending.signal, -1);
    if (pending.token) {
      this.#freeBytes += pending.weight;
      this.#slots[pending.token % SLOTS] = undefined;
      this.#freeSlots.push(pending.token % SLOTS);
    }
    if (this.#queued.first) queueMicrotask(this.#sendQueued);
    return true;
  }

  readonly #sendQueued = (): void => {
    for (let next = this.#queued.first; next && next.weight <= this.#freeBytes; next = this.#queued.first) {
      this.#queued.remove(next);
      this.#publish(next);
    }
  };
}
