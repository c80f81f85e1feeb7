import type { Key, KeyValue } from "@contrail-es/event";
import { encodeRecord, type Wait } from "@contrail-es/runtime";
import type { CheckpointWriter } from "../checkpoints/checkpoint-writer.js";
import type { VerifiedPosition } from "../checkpoints/verified-position.js";
import type { Delivery } from "../delivery/event-selector.js";
import type { HandlerFault } from "../failures/faults.js";
import { type DeadLetterChange, decodeDeadLetter, type StoredDeadLetter } from "../registry/records.js";
import { truncateMessage } from "../status/reporter.js";

/** Parks and retries one partition's events. Each change goes through the checkpoint first, so a crash loses none. */
export class DeadLetterWriter {
  #hasUnfinishedChange = true;

  constructor(
    private readonly name: string,
    private readonly partition: number,
    private readonly bucket: KeyValue,
    private readonly prefix: Key,
    private readonly checkpoints: CheckpointWriter,
    private readonly wait: Wait,
  ) {}

  /** A change to a dead letter may be only in the stored checkpoint so far, which must then stay for the next owner. */
  get hasUnfinishedChange(): boolean {
    return this.#hasUnfinishedChange;
  }

  /** Finishes the change that the stored checkpoint left undone, if any, and saves the checkpoint without it. */
  async finishChange({ parked, retried }: DeadLetterChange): Promise<void> {
    const { checkpoints } = this;
    if (retried) await this.#remove(retried);
    await (parked ? this.#store(checkpoints.reached, parked) : checkpoints.save(this.wait));
    this.#hasUnfinishedChange = false;
  }

  park(delivery: Delivery, error: unknown, attempts: number): Promise<void> {
    return this.#store(delivery, deadLetterFor(delivery, this.partition, error, attempts));
  }

  /** Hands `attempt` each dead letter that someone has asked to have retried, and records how that went. */
  async retryRequested(attempt: (letter: StoredDeadLetter) => Promise<HandlerFault | undefined>): Promise<void> {
    const { bucket, prefix, partition, name } = this;
    for (const key of (await bucket.keys(prefix, this.wait)).sort()) {
      const entry = key.at(-1)?.endsWith(`.${partition}`) ? await bucket.get(key, this.wait) : undefined;
      const letter = entry && decodeDeadLetter(entry.value, name);
      if (!entry || !letter?.retry) continue;
      this.#hasUnfinishedChange = true;
      const fault = await attempt(letter);
      const failed = fault && {
        ...letter,
        retry: undefined,
        outOfOrder: undefined,
        attempts: letter.attempts + 1,
        error: truncateMessage(fault.error),
      };
      if (failed) await bucket.update(key, encodeRecord(failed), entry.revision, this.wait);
      else await this.#remove(letter.id);
      this.#hasUnfinishedChange = false;
    }
  }

  #remove(id: string): Promise<void> {
    return this.bucket.remove([...this.prefix, id], Number.MAX_SAFE_INTEGER, this.wait);
  }

  async #store(at: VerifiedPosition, letter: StoredDeadLetter): Promise<void> {
    const { checkpoints, bucket, prefix } = this;
    this.#hasUnfinishedChange = true;
    await checkpoints.save(this.wait, at, { parked: letter });
    await bucket.update([...prefix, letter.id], encodeRecord(letter), 0, this.wait);
    await checkpoints.save(this.wait, at);
    this.#hasUnfinishedChange = false;
  }
}

function deadLetterFor(
  { position, entry, eventId, eventType }: Delivery,
  partition: number,
  error: unknown,
  attempts: number,
): StoredDeadLetter {
  const { aggregateType, aggregateId } = entry;
  const parkedAt = new Date().toISOString();
  return {
    id: `${position}.${partition}`,
    position,
    partition,
    aggregateType,
    aggregateId,
    eventId,
    eventType,
    error: truncateMessage(error),
    attempts,
    parkedAt,
  };
}
