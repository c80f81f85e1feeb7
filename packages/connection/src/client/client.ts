import { ContrailError, closedError, Listeners, type Logger, type Wait, withTimeout } from "@contrail-es/runtime";
import {
  errors,
  type Msg,
  type NatsConnection,
  type Subscription,
  type SubscriptionOptions,
} from "@nats-io/transport-node";
import { connectionClosed, forbidden, TransientError } from "../errors.js";
import { subjectRoot } from "../names.js";
import { keepDialling } from "../nats-internals/redial.js";
import { dropSocket } from "../nats-internals/sockets.js";
import { type Statuses, statusesOf } from "../nats-internals/statuses.js";
import { Failover, type Redialler } from "./failover.js";
import { FullStorage } from "./full-storage.js";
import { type Request, Requests } from "./requests.js";

/** Where JetStream is, and what a client may do with its connection. */
export interface ClientOptions {
  /** The subject of the JetStream API. */
  readonly apiPrefix: string;
  readonly ownsConnection: boolean;
  /** Given if the connection may be moved to another server. */
  readonly redialler?: Redialler | undefined;
}

/** One namespace's use of a NATS connection: its requests, and whether the link is up. */
export class Client {
  readonly apiPrefix: string;
  readonly fullStorage = new FullStorage();
  readonly #ownsConnection: boolean;
  readonly #failover: Failover | undefined;
  readonly #warned = new Set<string>();
  readonly #requests: Requests;
  readonly #urgentRequests: Requests;
  readonly #statuses: Statuses;
  readonly #downListeners = new Listeners<[error: ContrailError]>();
  readonly #refusalListeners = new Listeners<[subject: string, error: ContrailError]>();
  readonly #subscriptions = new Set<Subscription>();
  #maxPayload = 1024 * 1024;
  #epoch = 0;
  #hasReachedLeader = false;
  /** The server's latest refusal of a subscription. The server does not say which subscription it refused. */
  #subscriptionRefusal: { readonly error: ContrailError; readonly at: number } | undefined;
  #connected = true;
  #endedWith: ContrailError | undefined;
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
    const newQueue = (): Requests =>
      new Requests(connection, subjectRoot(namespace, "inbox"), (error) => this.#end(error));
    this.#requests = newQueue();
    this.#urgentRequests = newQueue();
    this.#statuses = statusesOf(connection);
    void this.#followStatus();
  }

  /** Grows at each reconnect. Whatever was checked under an earlier epoch may have changed while the link was down. */
  get epoch(): number {
    return this.#epoch;
  }

  /** Whether the leader of any stream has ever answered. */
  get hasReachedLeader(): boolean {
    return this.#hasReachedLeader;
  }

  /** The most bytes that the server takes in one message. */
  get maxPayload(): number {
    this.#maxPayload = this.connection.info?.max_payload ?? this.#maxPayload;
    return this.#maxPayload;
  }

  /** The most bytes that a pull is charged for one message. The message's subject and reply subject count too. */
  get maxDeliveryBytes(): number {
    return this.maxPayload + 8 * 1024;
  }

  get isUp(): boolean {
    return this.#connected && !this.#endedWith;
  }

  /** Throws unless a message sent now would leave. The NATS client would buffer it, so its outcome would be unknown. */
  check(): void {
    if (this.#endedWith) throw this.#endedWith;
    if (!this.#connected) throw new TransientError("The connection to NATS is down, and is being retried.");
  }

  /** One attempt at a request. An urgent request has a queue of its own, so it does not wait behind others. */
  request(request: Request, wait: Wait, urgent = false): Promise<Msg> {
    this.check();
    return (urgent ? this.#urgentRequests : this.#requests).send(request, wait);
  }

  /** Notes that a leader with a majority has answered through this server. */
  noteLeaderAnswered(): void {
    this.#hasReachedLeader = true;
    this.#failover?.noteLeaderAnswered();
  }

  /** Notes that a stream's leader has not answered. If that goes on, the client tries another server of the cluster. */
  noteNoLeader(stream: string): void {
    if (this.isUp && this.connection.info?.cluster)
      this.#failover?.noteNoLeader(`${this.apiPrefix}.STREAM.INFO.${stream}`);
  }

  /** The error for a subscription that the server has refused since that moment, if it has. */
  subscriptionRefusalSince(moment: number): ContrailError | undefined {
    const refusal = this.#subscriptionRefusal;
    return refusal && refusal.at >= moment ? refusal.error : undefined;
  }

  /** After a round trip, throws if the server has refused a subscription since that moment. */
  async checkSubscribed(moment: number): Promise<void> {
    // The NATS client reports a refusal through an iterator, a little later than the end of the round trip.
    await new Promise(setImmediate);
    const refusal = this.subscriptionRefusalSince(moment);
    if (refusal) throw refusal;
  }

  /** Logs a warning about a lasting condition, the first time that it is met. */
  warnOnce(message: string): void {
    if (!this.#warned.has(message)) this.logger.warn(message);
    this.#warned.add(message);
  }

  /** A subscription that ends with the client, at the latest, even on a connection that lives on. */
  subscribe(subject: string, options: SubscriptionOptions): Subscription {
    if (this.#endedWith) throw this.#endedWith;
    const subscription = this.connection.subscribe(subject, options);
    this.#subscriptions.add(subscription);
    void subscription.closed.then(() => this.#subscriptions.delete(subscription));
    return subscription;
  }

  /** Calls `listener` whenever the link is lost or closed. Returns the function that removes it. */
  onDown(listener: (error: ContrailError) => void): () => void {
    return this.#downListeners.add(listener);
  }

  /**
   * Calls `listener` whenever the server's permissions forbid a publish on this connection, whoever sent it, until the
   * client is closed. The error is `UNAUTHORIZED`. Returns the function that removes the listener.
   */
  onRefused(listener: (subject: string, error: ContrailError) => void): () => void {
    return this.#refusalListeners.add(listener);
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

  async #followStatus(): Promise<void> {
    for await (const status of this.#statuses) {
      if (status.type === "disconnect" && !this.#endedWith) {
        this.#connected = false;
        this.#stopDialling?.();
        this.#stopDialling = keepDialling(this.connection);
        this.logger.warn(`Lost the connection to NATS at ${status.server}. Reconnecting.`);
        this.#failPending(new TransientError("The connection to NATS was lost."));
      } else if (status.type === "reconnect") {
        this.#epoch++;
        this.#stopDialling?.();
        this.#failover?.noteReconnected();
        this.#connected = true;
        this.logger.info(`Reconnected to NATS at ${status.server}.`);
      } else if (status.type === "error" && status.error instanceof errors.PermissionViolationError) {
        if (status.error.operation === "publish") this.#refusePublish(status.error.subject, forbidden(status.error));
      } else if (status.type === "error" && /maximum subscriptions/i.test(status.error.message)) {
        const message = "NATS refused a subscription. Raise max_subscriptions of the server, the account or the user.";
        const error = new ContrailError("LIMIT_EXCEEDED", message, { cause: status.error, full: true });
        this.#subscriptionRefusal = { error, at: performance.now() };
        this.warnOnce(message);
      } else if (status.type === "error" && /maximum control line/i.test(status.error.message)) {
        const advice = "Raise the server's max_control_line to 4096, its default.";
        this.warnOnce(`NATS ends the connection at a subject that is too long for it. ${advice}`);
      } else if (status.type === "close") {
        break;
      }
    }
    if (this.#endedWith) return;
    const error = connectionClosed(await this.connection.closed());
    if (!this.#endedWith) this.logger.error(error.message);
    this.#end(error);
  }

  #refusePublish(subject: string, error: ContrailError): void {
    this.#requests.refuse(subject, error);
    this.#urgentRequests.refuse(subject, error);
    this.#refusalListeners.emit(subject, error);
  }

  #failPending(error: ContrailError): void {
    this.#requests.failAll(error);
    this.#urgentRequests.failAll(error);
    this.#downListeners.emit(error);
  }

  #end(error: ContrailError): void {
    if (this.#endedWith) return;
    this.#endedWith = error;
    this.#failover?.close();
    this.#stopDialling?.();
    this.#failPending(error);
    this.#requests.close(error);
    this.#urgentRequests.close(error);
    for (const subscription of this.#subscriptions) subscription.unsubscribe();
    this.#statuses.stop?.();
  }
}
