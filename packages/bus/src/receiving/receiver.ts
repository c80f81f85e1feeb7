import { causedBy, currentCause } from "@contrail-es/event";
import {
  ContrailError,
  type Deadline,
  failureAfterStart,
  formatValue,
  fromUserCode,
  type HandlerEffects,
  isContrailError,
  isPromise,
  type Logger,
  messageOf,
  newId,
  runMiddleware,
  type Schema,
  sharedController,
  validate,
  type Watchdog,
  withoutContext,
  withTimeout,
} from "@contrail-es/runtime";
import type { BusContext, BusMessage, BusMiddleware } from "../bus.js";
import { topicOf } from "../subjects.js";
import type { Delivery, Unsubscribe } from "../transport/transport.js";
import { decodeMessage, encodeFailure, encodeResult, encodeTruncatedFailure } from "../wire.js";
import { Backlog } from "./backlog.js";
import { DropCounter } from "./drop-counter.js";

/** A subscription's options, checked and with their defaults. */
export interface ReceiverSettings {
  readonly pattern: string;
  readonly schema: Schema | undefined;
  readonly replySchema: Schema | undefined;
  readonly handler: (message: BusMessage) => unknown;
  readonly middleware: () => readonly BusMiddleware[];
  readonly queueSize: number;
  readonly concurrency: number;
  readonly replies: boolean;
  readonly logger: Logger;
  readonly watchdog: Watchdog;
}

function sendFailure(respond: (body: string) => void, error: unknown): void {
  try {
    respond(encodeFailure(error));
  } catch (failure) {
    if (!isContrailError(failure, "LIMIT_EXCEEDED")) throw failure;
    // The code and the reason matter more than details that are too large to send.
    respond(encodeTruncatedFailure(error));
  }
}

/** How far a message has got: to the topic's schema, to the middleware, or to the handler. */
interface HandlingProgress extends HandlerEffects {
  stage: "schema" | "middleware" | "handler" | "reply";
}

/** What the requester is told of a failure. */
function failureFor(error: unknown, progress: HandlingProgress, { topic, signal }: BusContext): unknown {
  const { stage } = progress;
  if (stage === "schema") return error;
  // The error is about the reply, and says so.
  if (stage === "reply") return fromUserCode(error);
  // Middleware may refuse the data, as the schema does. Its own timeout says that the message may still be handled.
  const isRefusal = stage === "middleware" && isContrailError(error, "INVALID_INPUT");
  if (isRefusal || (isContrailError(error, "TIMEOUT") && error === signal.reason)) return fromUserCode(error);
  return failureAfterStart(error, `The ${stage} of ${formatValue(topic)}`, progress);
}

/** Feeds one handler its messages, and answers those that are requests. */
export class Receiver {
  readonly drops: DropCounter;
  readonly #name: string;
  readonly #handlerId = `bus:${newId()}`;
  readonly #backlog: Backlog;
  readonly #cutOff = sharedController();
  readonly #workers = new Set<Promise<void>>();
  #busy = 0;
  #unsubscribed: Promise<void> | undefined;

  constructor(private readonly settings: ReceiverSettings) {
    this.#name = `The bus subscription to ${formatValue(settings.pattern)}`;
    this.#backlog = new Backlog(settings.queueSize);
    this.drops = new DropCounter(this.#name, settings.logger);
  }

  /** Whether the running code is this subscription's handler, which cannot wait for its own end. */
  get isInsideHandler(): boolean {
    return currentCause()?.handler === this.#handlerId;
  }

  readonly deliver = (arrived: Delivery): void => {
    const delivery = this.settings.replies ? arrived : { ...arrived, respond: undefined };
    if (this.#busy < this.settings.concurrency) {
      this.#busy++;
      // A handler must never run on the stack of the publisher, or of the socket's reader.
      const worker: Promise<void> = Promise.resolve(delivery)
        .then(this.#work)
        .then(() => void this.#workers.delete(worker));
      this.#workers.add(worker);
    } else if (!this.#backlog.add(delivery)) {
      this.#drop(
        delivery,
        "because its queue was full",
        "Raise queueSize or concurrency, or share the work in a group.",
      );
    }
  };

  /** Lets what has arrived finish, and cuts it off at the deadline. Never rejects. */
  async stop(unsubscribe: Unsubscribe, deadline: Deadline): Promise<void> {
    this.#unsubscribed ??= unsubscribe(deadline);
    const finished = this.#unsubscribed.then(() => Promise.all(this.#workers));
    const stopped = (): Error => new ContrailError("CLOSED", `${this.#name} stopped before its handler had finished.`);
    await withTimeout(finished, deadline, stopped).catch(() => {
      if (this.#busy > 0 && !this.#cutOff.signal.aborted) this.settings.logger.warn(stopped().message);
      for (let left = this.#backlog.take(); left; left = this.#backlog.take()) {
        this.#drop(left, "because it was stopped", "Allow it more time to stop.");
      }
      withoutContext(() => this.#cutOff.abort(stopped()));
      this.#workers.clear();
    });
    this.drops.flush();
  }

  #drop(delivery: Delivery, why: string, advice: string): void {
    this.drops.add(why, advice);
    if (delivery.respond)
      this.#replyWithError(
        delivery,
        new ContrailError("UNAVAILABLE", `${this.#name} dropped the request ${why}. ${advice}`),
      );
  }

  readonly #work = async (first: Delivery): Promise<void> => {
    for (let next: Delivery | undefined = first; next; next = this.#backlog.take()) {
      const delivery = next;
      // The worker has the async context of whoever connected, or in memory of its first sender. A handler must not.
      await withoutContext(() => this.#handle(delivery));
    }
    this.#busy--;
  };

  async #handle(delivery: Delivery): Promise<void> {
    const context = this.#read(delivery);
    if (!context) return;
    const { topic, id, correlationId } = context;
    const { replySchema, logger } = this.settings;
    const progress: HandlingProgress = { stage: "schema", mayHaveStored: false };
    try {
      const result = await causedBy({ id, correlationId, handler: this.#handlerId, effects: progress }, () =>
        this.#run(context, progress),
      );
      if (!delivery.respond) return;
      progress.stage = "reply";
      if (replySchema)
        await this.#watched(
          validate(replySchema, result, () => `The reply from ${formatValue(topic)}`),
          context,
        );
      delivery.respond(encodeResult(result));
    } catch (error) {
      if (delivery.respond && this.#replyWithError(delivery, failureFor(error, progress, context))) return;
      logger.error(`${this.#name} failed on ${formatValue(topic)}: ${messageOf(error)}`, { topic, id, error });
    }
  }

  #read(delivery: Delivery): BusContext | undefined {
    try {
      const [topic, isRequest] = [topicOf(delivery.subject), delivery.respond !== undefined];
      return { ...decodeMessage(delivery.body), topic, phase: "handle", isRequest, signal: this.#cutOff.signal };
    } catch (error) {
      this.drops.add("that it could not read", `On ${formatValue(delivery.subject)}: ${messageOf(error)}`);
      this.#replyWithError(delivery, error);
      return undefined;
    }
  }

  async #run(context: BusContext, progress: HandlingProgress): Promise<unknown> {
    const { schema, handler, middleware } = this.settings;
    if (schema) {
      const valid = validate(schema, context.data, () => `The message on ${formatValue(context.topic)}`);
      context.data = (await this.#watched(valid, context)).value;
    }
    progress.stage = "middleware";
    const result = runMiddleware(middleware(), context, () => {
      progress.stage = "handler";
      const { topic, data, id, time, metadata, correlationId, causationId, signal } = context;
      return handler({ topic, data, id, time, metadata, correlationId, causationId, signal });
    });
    return this.#watched(result, context);
  }

  #watched<T>(result: T | PromiseLike<T>, { topic }: BusContext): T | Promise<T> {
    if (!isPromise(result)) return result;
    const { watchdog, pattern } = this.settings;
    // Some thenables, such as query builders, run again at each `then`.
    const promise = Promise.resolve(result);
    watchdog.watch(promise, {
      kind: "bus",
      name: pattern,
      describe: () => `${this.#name}, handling ${formatValue(topic)},`,
    });
    return promise;
  }

  /** Sends an error as the reply, and says whether a requester was told. */
  #replyWithError({ respond }: Delivery, error: unknown): boolean {
    try {
      if (respond) sendFailure(respond, error);
      return respond !== undefined;
    } catch {
      // The connection is down, so the requester will time out.
      return false;
    }
  }
}
