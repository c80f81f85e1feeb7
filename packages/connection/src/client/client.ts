import { ContrailError, closedError, type Logger, type Wait, withTimeout } from "@contrail-es/runtime";
import {
  errors,
  type Msg,
  type NatsConnection,
  type Status,
  type Subscription,
  type SubscriptionOptions,
} from "@nats-io/transport-node";
import { connectionClosed, forbidden, TransientError } from "../errors.js";
import { subjectRoot } from "../names.js";
import { keepDialling } from "../nats-internals/redial.js";
import { dropSocket } from "../nats-internals/sockets.js";
import { Failover, type Redialler } from "./failover.js";
import { type Request, Requests } from "./requests.js";

/** How a client came by its connection. */
export interface ClientOptions {
  /** The subject of the JetStream API. */
  readonly apiPrefix: string;
  readonly ownsConnection: boolean;
  /** Given if the connection may be moved to another server. */
  readonly redialler?: Redialler | undefined;
}

/** One namespace's use of a NATS connection: its requests, and whether the link is up. */
export class Client {
  /** Grows at each reconnect. What was checked under an earlier epoch may have changed unseen. */
  epoch = 0;
  readonly apiPrefix: string;
  /** Whether a stream's leader has ever answered. */
  wasServed = false;
  /** The replicated stream that last refused a write as its servers were full, until it is seen to have a leader again. */
  storageFull: { readonly stream: string; readonly at: number } | undefined;
  /** Whether direct gets cross the leaf node link to the namespace's streams, once that has been tried. */
  directGetTrial: { readonly passes: Promise<boolean>; readonly epoch: number } | undefined;
  /** The server's latest refusal of a subscription. It does not say which it refused. */
  subscriptionRefused: { readonly error: ContrailError; readonly at: number } | undefined;
  readonly #ownsConnection: boolean;
  readonly #failover: Failover | undefined;
  readonly #warned = new Set<string>();
  readonly #requests: Requests;
  readonly #urgent: Requests;
  readonly #statuses: AsyncIterable<Status> & { stop?(): void };
  readonly #onDown = new Set<(error: ContrailError) => void>();
  readonly #subscriptions = new Set<Subscription>();
  #maxPayload = 1024 * 1024;
  #connected = true;
  #ended: ContrailError | undefined;
  #stopDialling: (() => void) | undefined;

  constructor(
    readonly connection: NatsConnection,
    readonly namespace: string,
    readonly logger: Logger,
    { apiPrefix, ownsConnection, redialler }: ClientOptions,
  ) {
    this.apiPrefix = apiPrefix;
    this.#ownsConnection = ownsConnection;
    this.#failover = redialler && new Failover(connection, redialler, logger);
    const lane = (): Requests => new Requests(connection, subjectRoot(namespace, "inbox"), (error) => this.#end(error));
    this.#requests = lane();
    this.#urgent = lane();
    this.#statuses = connection.status();
    void this.#watch();
  }

  /** The most bytes that the server takes in one message. */
  get maxPayload(): number {
    this.#maxPayload = this.connection.info?.max_payload ?? this.#maxPayload;
    return this.#maxPayload;
  }

  /** The most bytes that a pull is charged for one message. Its subject and that for its acknowledgement count too. */
  get maxDeliveryBytes(): number {
    return this.maxPayload + 8 * 1024;
  }

  get isUp(): boolean {
    return this.#connected && !this.#ended;
  }

  /** Throws unless a message sent now would leave. The client would buffer it, and its fate would be unknown. */
  check(): void {
    if (this.#ended) throw this.#ended;
    if (!this.#connected) throw new TransientError("The connection to NATS is down, and is being retried.");
  }

  /** One attempt at a request. An urgent one does not queue behind the others. */
  request(request: Request, wait: Wait, urgent = false): Promise<Msg> {
    this.check();
    return (urgent ? this.#urgent : this.#requests).send(request, wait);
  }

  /** Notes that a leader with a majority has answered through this server. */
  served(): void {
    this.wasServed = true;
    this.#failover?.served();
  }

  /** Notes that this stream's leader has not. If that goes on, it tries another server of the cluster. */
  unserved(stream: string): void {
    if (this.isUp && this.connection.info?.cluster) this.#failover?.unserved(`${this.apiPrefix}.STREAM.INFO.${stream}`);
  }

  /** The error for a subscription that the server has refused since that moment, if it has. */
  refusalSince(moment: number): ContrailError | undefined {
    return this.subscriptionRefused && this.subscriptionRefused.at >= moment
      ? this.subscriptionRefused.error
      : undefined;
  }

  /** After a round trip, throws if the server has refused a subscription since that moment. */
  async checkSubscribed(moment: number): Promise<void> {
    // The NATS client reports a refusal through an iterator, a little later than the end of the round trip.
    await new Promise(setImmediate);
    const refusal = this.refusalSince(moment);
    if (refusal) throw refusal;
  }

  /** Logs a warning about a lasting condition, the first time that it is met. */
  warnOnce(message: string): void {
    if (!this.#warned.has(message)) this.logger.warn(message);
    this.#warned.add(message);
  }

  /** A subscription that ends with the client, at the latest, even on a connection that lives on. */
  subscribe(subject: string, options: SubscriptionOptions): Subscription {
    if (this.#ended) throw this.#ended;
    const subscription = this.connection.subscribe(subject, options);
    this.#subscriptions.add(subscription);
    void subscription.closed.then(() => this.#subscriptions.delete(subscription));
    return subscription;
  }

  /** Calls `listener` whenever the link is lost or closed. Returns the function that removes it. */
  onDown(listener: (error: ContrailError) => void): () => void {
    this.#onDown.add(listener);
    return () => this.#onDown.delete(listener);
  }

  /** Fails what still waits, and closes the connection unless it is the caller's. */
  async close(wait: Wait): Promise<void> {
    const wasUp = this.isUp;
    this.#end(closedError());
    if (!this.#ownsConnection) return;
    if (wasUp) await withTimeout(this.connection.flush(), wait, closedError).catch(() => {});
    await this.connection.close();
    dropSocket(this.connection);
  }

  async #watch(): Promise<void> {
    for await (const status of this.#statuses) {
      if (status.type === "disconnect" && !this.#ended) {
        this.#connected = false;
        this.#stopDialling?.();
        this.#stopDialling = keepDialling(this.connection);
        this.logger.warn(`Lost the connection to NATS at ${status.server}. Reconnecting.`);
        this.#down(new TransientError("The connection to NATS was lost."));
      } else if (status.type === "reconnect") {
        this.epoch++;
        this.#stopDialling?.();
        this.#failover?.reconnected();
        this.#connected = true;
        this.logger.info(`Reconnected to NATS at ${status.server}.`);
      } else if (status.type === "error" && status.error instanceof errors.PermissionViolationError) {
        if (status.error.operation !== "publish") continue;
        for (const lane of [this.#requests, this.#urgent]) lane.refuse(status.error.subject, forbidden(status.error));
      } else if (status.type === "error" && /maximum subscriptions/i.test(status.error.message)) {
        const message = "NATS refused a subscription. Raise max_subscriptions of the server, the account or the user.";
        const error = new ContrailError("LIMIT_EXCEEDED", message, { cause: status.error, full: true });
        this.subscriptionRefused = { error, at: performance.now() };
        this.warnOnce(message);
      } else if (status.type === "error" && /maximum control line/i.test(status.error.message)) {
        const advice = "Raise the server's max_control_line to 4096, its default.";
        this.warnOnce(`NATS ends the connection at a subject that is too long for it. ${advice}`);
      } else if (status.type === "close") {
        break;
      }
    }
    if (this.#ended) return;
    const error = connectionClosed(await this.connection.closed());
    if (!this.#ended) this.logger.error(error.message);
    this.#end(error);
  }

  #down(error: ContrailError): void {
    this.#requests.failAll(error);
    this.#urgent.failAll(error);
    for (const listener of [...this.#onDown]) listener(error);
  }

  #end(error: ContrailError): void {
    if (this.#ended) return;
    this.#ended = error;
    this.#failover?.close();
    this.#stopDialling?.();
    this.#down(error);
    this.#requests.close(error);
    this.#urgent.close(error);
    for (const subscription of this.#subscriptions) subscription.unsubscribe();
    this.#statuses.stop?.();
  }
}
