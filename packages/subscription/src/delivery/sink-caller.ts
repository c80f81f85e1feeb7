import { type Wait, withoutContext } from "@contrail-es/runtime";
import { PendingCheckpoint } from "../checkpoints/checkpoint-writer.js";
import type { VerifiedPosition } from "../checkpoints/verified-position.js";
import { HandlerFault } from "../failures/faults.js";
import { redactError } from "../failures/redact-error.js";
import { truncateMessage } from "../status/reporter.js";
import type { HandlerContext } from "../subscription.js";
import { routedEventsIn } from "./batches.js";
import type { Delivery } from "./event-selector.js";
import type { DeadLetterRetry } from "./event-sink.js";
import type { DeliveryLoopOptions } from "./loop-options.js";
import { inTracesOf } from "./spans.js";

/** Hands batches to a partition's sink, and tells the faults of events from all others. */
export class SinkCaller {
  /** As `ended.aborted`, which is too slow to read for each event. */
  #hasEnded = false;

  constructor(
    private readonly options: DeliveryLoopOptions,
    private readonly wait: Wait,
    private readonly ended: AbortSignal,
  ) {
    ended.addEventListener("abort", () => {
      this.#hasEnded = true;
    });
  }

  /** One call of the sink. Gives the fault if the events are to blame, and throws if anything else is. */
  async attempt(
    batch: readonly Delivery[],
    upTo: VerifiedPosition,
    attempt: number,
    letter?: DeadLetterRetry,
  ): Promise<HandlerFault | undefined> {
    const outcome = this.call(batch, upTo, attempt, letter);
    const fault = outcome instanceof HandlerFault ? outcome : await outcome?.then(() => undefined, this.asHandlerFault);
    if (!fault) this.options.checkpoints.advance(upTo);
    return fault;
  }

  /** Begins an attempt, and gives the sink's own promise if it has one, since each further promise costs time per event. */
  call(
    batch: readonly Delivery[],
    upTo: VerifiedPosition,
    attempt: number,
    letter?: DeadLetterRetry,
    mayHold?: boolean,
  ): HandlerFault | undefined | Promise<void> {
    const { name, partition, signal, claim, sink, checkpoints } = this.options;
    if (!claim.held) throw claim.signal.reason;
    if (this.#hasEnded) throw this.ended.reason;
    const faulty = batch.find((delivery) => delivery.fault)?.fault;
    if (faulty) return new HandlerFault(faulty.error, faulty.personal);

    if (batch.length === 0) return undefined;
    const context: HandlerContext = { subscription: name, partition, attempt, signal };
    try {
      const routed = routedEventsIn(batch);
      const pending = new PendingCheckpoint(checkpoints, upTo, letter?.id);
      // Each call starts afresh, or it would see what an earlier handler put into the context with `enterWith`.
      return withoutContext(() =>
        inTracesOf(batch, name, () => sink.handle(routed, context, pending, letter, mayHold)),
      );
    } catch (error) {
      return this.asHandlerFault(error);
    }
  }

  readonly asHandlerFault = (error: unknown): HandlerFault => {
    const { claim, stopping, name, logger } = this.options;
    if (!(error instanceof HandlerFault)) throw error;
    if (claim.held && !stopping.aborted) return error;
    // The stop itself may be the cause, so `onError` must not get the chance to pass over the event.
    logger.warn(
      `A handler of ${name} failed while it was stopping, and will run again: ${truncateMessage(this.redact(error))}`,
    );
    throw stopping.reason ?? claim.signal.reason;
  };

  /** Decodes events again: handlers may have changed those they were given, and a person may have been forgotten. */
  async reload(batch: readonly Delivery[]): Promise<Delivery[]> {
    const { selector } = this.options;
    await selector.unlock([...new Set(batch.map(({ entry }) => entry))], this.wait);
    return batch.flatMap(({ entry, position }) => selector.at(entry, position));
  }

  /** An error as it may be logged and stored. */
  redact({ error, personal }: HandlerFault): unknown {
    return personal || this.options.personal ? redactError(error) : error;
  }
}
