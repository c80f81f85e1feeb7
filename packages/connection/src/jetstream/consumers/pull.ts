import { Notifier } from "@contrail-es/runtime";
import { createInbox, type Msg, type Subscription } from "@nats-io/transport-node";
import type { Client } from "../../client/client.js";
import { fromClientError, TransientError } from "../../errors.js";
import { subjectRoot } from "../../names.js";
import { type Delivered, deliveredOf, sequencesOf, subjectOf, textOf } from "../../nats-internals/wire.js";
import type { StoredMessage } from "../message.js";
import type { Consumer } from "./consumer.js";
import type { Reservation } from "./read-budget.js";

const HEARTBEAT_MS = 500;
const EXPIRES_MS = 5_000;
// A heartbeat, no messages for a pull that does not wait, and the end of one that does.
const IDLE_STATUSES = new Set([100, 404, 408]);
const NANOS = 1e6;

/**
 * When a pull ends, short of being full or expiring. With `"now"` it ends as soon as the server has nothing more. With
 * `"caught-up"` it waits for a first message, and then ends likewise. With `"full"` it goes on waiting.
 */
export type PullUntil = "now" | "caught-up" | "full";

/** One request for a batch of messages. It cleans up after itself, so a reader that walks away leaves nothing. */
export class Pull {
  /** No more messages will come. */
  done = false;
  /** Why the consumer can no longer be trusted, if so. The messages that came before are good. */
  failure: Error | undefined;
  /** The next message is larger than all that this pull had room for. */
  wasTooSmall = false;
  /** The connection was lost while messages may have been on their way. */
  wasCutOff = false;
  /** The last word from the server was that it has nothing to send. A pull that has merely run out of room is not idle. */
  isIdle = false;
  /** As `isIdle`, but not because the pull has expired, which it may also do while messages are waiting. */
  isAtEnd = false;
  readonly bytes: number;
  #messages: StoredMessage[] = [];
  #last: Msg | undefined;
  #hasNews = false;
  #wanted: number;
  #received = 0;
  readonly #sentAt = performance.now();
  readonly #notifier = new Notifier();
  readonly #subscription: Subscription;
  readonly #stopListening: () => void;

  /** The pull releases `reservation` when it ends. */
  constructor(
    private readonly client: Client,
    private readonly consumer: Consumer,
    most: number,
    private readonly reservation: Reservation,
    readonly until: PullUntil,
  ) {
    const { connection, apiPrefix } = client;
    const inbox = createInbox(subjectRoot(client.namespace, "inbox"));
    this.#wanted = Math.min(most, consumer.maxBatch);
    this.bytes = reservation.bytes;
    const timing = {
      ...(until !== "now" && { expires: EXPIRES_MS * NANOS, idle_heartbeat: HEARTBEAT_MS * NANOS }),
      ...(until !== "full" && { no_wait: true }),
    };
    const request = JSON.stringify({ batch: this.#wanted, max_bytes: reservation.bytes, ...timing });
    try {
      client.check();
      this.#subscription = connection.subscribe(inbox, {
        callback: (error, message) => (error ? this.end(fromClientError(error, "read")) : this.#onMessage(message)),
      });
      connection.publish(`${apiPrefix}.CONSUMER.MSG.NEXT.${consumer.stream}.${consumer.name}`, request, {
        reply: inbox,
      });
    } catch (error) {
      reservation.release();
      throw fromClientError(error, "read");
    }
    this.#stopListening = client.onDown((error) => {
      // A server that cuts a client off drops all that it had queued, so this pull may have received none of its part.
      this.wasCutOff = !this.isIdle;
      this.end(error);
    });
  }

  /** What has come since the last call. Empty if the server has only said that there is nothing. */
  async take(signal: AbortSignal | undefined): Promise<StoredMessage[]> {
    // Two short waits, so that a pause of this process is not taken for silence of the server.
    for (let silences = 0; !this.#hasNews && !this.done; silences++) {
      if (silences === 2) this.end(this.#silenceError());
      else await this.#notifier.next(signal, 1.5 * HEARTBEAT_MS);
    }
    const messages = this.#messages;
    this.#messages = [];
    this.#hasNews = false;
    return messages;
  }

  /** The last message that has come, if any has. */
  get lastDelivered(): Delivered | undefined {
    return this.#last && deliveredOf(this.#last);
  }

  /** True once all that this pull brought has been taken. */
  get isDrained(): boolean {
    return this.done && this.#messages.length === 0;
  }

  end(failure?: Error): void {
    if (this.done) return;
    this.done = true;
    this.failure = failure;
    this.#subscription.unsubscribe();
    this.#stopListening();
    this.reservation.release();
    this.#notifier.notify();
  }

  #silenceError(): Error {
    return (
      this.client.subscriptionRefusalSince(this.#sentAt) ??
      new TransientError(`The consumer on ${this.consumer.stream} went silent.`)
    );
  }

  #onMessage(message: Msg): void {
    this.#hasNews = true;
    this.#notifier.notify();
    const sequences = sequencesOf(message);
    this.isIdle = !sequences && IDLE_STATUSES.has(message.headers?.code ?? 0);
    // The server may refuse a pull that does not wait by its count of pending messages, which lags behind its store.
    this.isAtEnd = this.isIdle && message.headers?.code !== 408 && this.until !== "now";
    if (!sequences) this.#onStatus(message);
    else if (sequences.consumer !== this.consumer.delivered + 1) this.end(lostMessage());
    else {
      this.consumer.delivered++;
      this.#received++;
      this.#last = message;
      this.#messages.push({ subject: subjectOf(message), sequence: sequences.stream, body: textOf(message) });
      if (--this.#wanted === 0) this.end();
    }
  }

  #onStatus({ headers }: Msg): void {
    const { code = 0, description = "" } = headers ?? {};
    if (code === 100) {
      const sent = headers?.get("Nats-Last-Consumer");
      if (sent && Number(sent) !== this.consumer.delivered) this.end(lostMessage());
      const replicaEnd = headers?.get("Nats-Last-Stream");
      if (replicaEnd && this.consumer.isBehind(Number(replicaEnd))) {
        this.end(new TransientError(`The replica that serves a read of ${this.consumer.stream} has fallen behind.`));
      }
    } else if (
      code === 404 ||
      code === 408 ||
      (code === 409 && /Batch Completed|Exceeds MaxBytes/i.test(description))
    ) {
      this.wasTooSmall = this.#received === 0 && /Exceeds MaxBytes/i.test(description);
      this.end();
    } else {
      this.end(new TransientError(`The consumer on ${this.consumer.stream} stopped: ${code} ${description}.`));
    }
  }
}

function lostMessage(): TransientError {
  return new TransientError("A message was lost on its way from NATS.");
}
