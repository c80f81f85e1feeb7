import { parsePosition } from "@contrail-es/event";
import { isOutage, messageOf, retry, type Wait } from "@contrail-es/runtime";
import type { VerifiedPosition } from "../checkpoints/verified-position.js";
import { applyErrorPolicy } from "../failures/error-policy.js";
import { HandlerFault } from "../failures/faults.js";
import type { StoredDeadLetter } from "../registry/records.js";
import { truncateMessage } from "../status/reporter.js";
import type { CheckpointSchedule } from "./checkpoint-schedule.js";
import type { Delivery } from "./event-selector.js";
import type { DeliveryLoopOptions } from "./loop-options.js";
import type { SinkCaller } from "./sink-caller.js";

// The probe for an outage must be short, or it would wait for the end of the outage and then find none.
const PROBE_MS = 500;

/** Deals with the events that a partition's sink has failed on. */
export class Recovery {
  constructor(
    private readonly options: DeliveryLoopOptions,
    private readonly caller: SinkCaller,
    private readonly schedule: CheckpointSchedule,
    private readonly wait: Wait,
    private readonly ended: AbortSignal,
  ) {}

  /** Narrows a failure down to one event, and then does as `onError` says until that event is dealt with. */
  async recover(batch: readonly Delivery[], upTo: VerifiedPosition, first: HandlerFault): Promise<void> {
    const { checkpoints, backoff, logger, name, reporter, sink } = this.options;
    if (!checkpoints.isSaved) await checkpoints.save(this.wait);

    if (batch.length > 1) {
      logger.debug(`A batch of ${name} failed, and is tried in halves: ${messageOf(this.caller.redact(first))}`);
      const [left, right] = [batch.slice(0, batch.length >> 1), batch.slice(batch.length >> 1)];
      for (const [half, end] of [
        [left, left.at(-1) as Delivery],
        [right, upTo],
      ] as const) {
        const fault = await this.caller.attempt(await this.caller.reload(half), end, 1);
        if (fault) await this.recover(half, end, fault);
      }
      return;
    }

    const delivery = batch[0] as Delivery;
    const tryOnce = async (attempt: number): Promise<void> => {
      const fault = attempt === 1 ? first : await this.caller.attempt(await this.caller.reload(batch), upTo, attempt);
      if (!fault) return;
      await this.#ruleOutOutage(fault);
      const redacted = this.caller.redact(fault);
      const action = await applyErrorPolicy(this.options, delivery, fault.error, redacted, attempt);
      if (action === "retry") throw fault;
      if (action === "park") {
        sink.beforePark?.();
        await this.options.deadLetters.park(delivery, redacted, attempt);
      }
      checkpoints.advance(upTo);
      if (action !== "skip" || !sink.afterSkip) return;
      await this.schedule.save();
      await sink.afterSkip(delivery.position, this.wait);
    };
    await retry(
      tryOnce,
      { ...backoff, when: (error) => error instanceof HandlerFault },
      { timeoutMs: Infinity, signal: this.ended },
    );
    reporter.advanced(checkpoints.reached.position);
  }

  /** Tries a dead letter again, and gives the fault if it still fails. */
  async retryLetter({
    id,
    position,
    attempts,
    outOfOrder = false,
  }: StoredDeadLetter): Promise<HandlerFault | undefined> {
    const { log, checkpoints, name, logger } = this.options;
    const entry = await log.get(parsePosition(position).sequence, this.wait);
    if (!entry) return new HandlerFault(new Error("Its commit is no longer in the log."));
    const batch = await this.caller.reload([{ entry, position }]);
    const fault = await this.caller.attempt(batch, checkpoints.reached, attempts + 1, { id, outOfOrder });
    if (!fault) return undefined;
    const redacted = this.caller.redact(fault);
    const facts = { subscription: name, position, error: redacted };
    logger.warn(`The retry of dead letter ${id} of ${name} failed, so it stays: ${truncateMessage(redacted)}`, facts);
    return new HandlerFault(redacted);
  }

  /** A handler's own calls fail too when the log is down. This then throws, so that no event is blamed. */
  async #ruleOutOutage({ error }: HandlerFault): Promise<void> {
    if (!isOutage(error)) return;
    await this.options.log.lastSequence({ ...this.wait, timeoutMs: PROBE_MS });
  }
}
