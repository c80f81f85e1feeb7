import { checkOrigin, originOf } from "@contrail-es/event";
import {
  abortError,
  ContrailError,
  Deadline,
  formatValue,
  fromUserCode,
  isPromise,
  newId,
  runMiddleware,
  validate,
  type Wait,
  withTimeout,
} from "@contrail-es/runtime";
import type { BusContext, BusMiddleware, BusSendOptions } from "../bus.js";
import { subjectOf } from "../subjects.js";
import { type Topic, topicParts } from "../topic.js";
import type { BusTransport } from "../transport/transport.js";
import { decodeReply, encodeMessage } from "../wire.js";
import { SendProgress } from "./send-progress.js";
import { SendSignals } from "./send-signals.js";

/** One call of `publish` or `request`. */
export interface Outgoing {
  readonly topic: string | Topic;
  readonly data: unknown;
  readonly options: BusSendOptions;
  readonly isRequest: boolean;
  readonly middleware: readonly BusMiddleware[];
}

/** Validates messages and sends them through the middleware, in the order of the calls. */
export class Sender {
  readonly #signals = new SendSignals();
  /** Set while a message waits for an async schema, so that later messages wait behind it. */
  #queueTail: Promise<unknown> | undefined;

  constructor(private readonly transport: BusTransport) {}

  /** Resolves to the reply, if it is a request. */
  async send(outgoing: Outgoing, wait: Wait): Promise<unknown> {
    const signal = this.#signals.acquire(wait.signal);
    try {
      return await this.#send(outgoing, new Deadline({ timeoutMs: wait.timeoutMs, signal }), signal);
    } finally {
      this.#signals.release(wait.signal, signal);
    }
  }

  /** Fails the requests that still wait. */
  end(error: ContrailError): void {
    this.#signals.end(error);
  }

  async #send(
    { topic, data, options, isRequest, middleware }: Outgoing,
    deadline: Deadline,
    signal: AbortSignal,
  ): Promise<unknown> {
    const { name, schema, reply } = topicParts(topic);
    const subject = subjectOf(name);
    checkOrigin(options);
    const id = newId();
    const { metadata = {}, correlationId = id, causationId } = originOf(options);
    const context: BusContext = {
      phase: "publish",
      isRequest,
      topic: name,
      data,
      id,
      time: new Date(),
      metadata,
      correlationId,
      causationId,
      signal,
    };
    const timedOut = (): Error =>
      new ContrailError(
        "TIMEOUT",
        `Sending to ${formatValue(name)} did not finish in time. Look for a slow schema, middleware or handler.`,
      );

    const transmit = (): unknown => {
      if (context.signal.aborted) throw abortError(context.signal);
      if (middleware.length > 0 && deadline.timeoutMs === 0) throw timedOut();
      const body = encodeMessage(context);
      if (!isRequest) return this.transport.publish(subject, body, deadline);
      return this.transport
        .request(subject, body, { timeoutMs: deadline.timeoutMs, signal: context.signal })
        .then(decodeReply);
    };
    const start = (): unknown => {
      if (middleware.length === 0) return transmit();
      const progress = new SendProgress(name);
      const chain = middleware.map((each) => progress.guard(each));
      const result = runMiddleware(chain, context, () => progress.note(transmit()));
      if (!isPromise(result)) return result;
      return withTimeout(Promise.resolve(result), deadline, timedOut).catch((error) =>
        Promise.reject(progress.failure(error)),
      );
    };

    // The data travels as it was given: the receiver runs the schema too, and a transform must not be applied twice.
    const valid = schema && validate(schema, data, () => `The message for ${formatValue(name)}`);
    const result = await (this.#queueTail || isPromise(valid)
      ? this.#startInOrder(withTimeout(Promise.resolve(valid), deadline, timedOut), start)
      : start());
    if (!isRequest || !reply) return result;
    try {
      const answer = validate(reply, result, () => `The reply from ${formatValue(name)}`);
      return (isPromise(answer) ? await withTimeout(Promise.resolve(answer), deadline, timedOut) : answer).value;
    } catch (error) {
      throw fromUserCode(error);
    }
  }

  // The next message may start once this one has entered its middleware. If it waited for the middleware to return,
  // middleware that publishes would deadlock.
  async #startInOrder(valid: Promise<unknown>, start: () => unknown): Promise<unknown> {
    const before = this.#queueTail;
    const started = Promise.all([valid, before]).then(() => ({ result: start() }));
    const queueTail: Promise<void> = Promise.allSettled([before, started]).then(() => {
      if (this.#queueTail === queueTail) this.#queueTail = undefined;
    });
    this.#queueTail = queueTail;
    return (await started).result;
  }
}
