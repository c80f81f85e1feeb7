import type { Key, KeyValue } from "@contrail-es/event";
import { encodeRecord, type Wait } from "@contrail-es/runtime";
import type { CheckpointWriter } from "../checkpoints/checkpoint-writer.js";
import type { VerifiedPosition } from "../checkpoints/verified-position.js";
import type { Delivery } from "../delivery/event-selector.js";
import type { HandlerFault } from "../delivery/event-sink.js";
import { decodeLetter, type Letter, type LetterChange } from "../registry/records.js";
import { truncateMessage } from "../status/reporter.js";

/** What one partition's dead letters are kept with. */
export interface ParkingParts {
  readonly name: string;
  readonly partition: number;
  readonly bucket: KeyValue;
  readonly letters: Key;
  readonly cursor: CheckpointWriter;
}

/** The active process's side of dead letters. Each change goes through the checkpoint, so a crash loses none. */
export class Parking {
  constructor(
    private readonly parts: ParkingParts,
    private readonly wait: Wait,
  ) {}

  /** Finishes what a checkpoint left undone, and writes it anew. */
  async settle({ parked, retried }: LetterChange): Promise<void> {
    const { cursor } = this.parts;
    if (retried) await this.#remove(retried);
    await (parked ? this.#store(cursor.reached, parked) : cursor.save(this.wait));
    cursor.holdsLetter = false;
  }

  park(delivery: Delivery, error: unknown, attempts: number): Promise<void> {
    return this.#store(delivery, letterFor(delivery, this.parts.partition, error, attempts));
  }

  /** Hands `attempt` each letter that someone has asked to have retried, and records how that went. */
  async retryRequested(attempt: (letter: Letter) => Promise<HandlerFault | undefined>): Promise<void> {
    const { bucket, letters, partition, name, cursor } = this.parts;
    for (const key of (await bucket.keys(letters, this.wait)).sort()) {
      const entry = key.at(-1)?.endsWith(`.${partition}`) ? await bucket.get(key, this.wait) : undefined;
      const letter = entry && decodeLetter(entry.value, name);
      if (!entry || !letter?.retry) continue;
      cursor.holdsLetter = true;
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
      cursor.holdsLetter = false;
    }
  }

  #remove(id: string): Promise<void> {
    return this.parts.bucket.remove([...this.parts.letters, id], Number.MAX_SAFE_INTEGER, this.wait);
  }

  async #store(mark: VerifiedPosition, letter: Letter): Promise<void> {
    const { cursor, bucket, letters } = this.parts;
    cursor.holdsLetter = true;
    await cursor.save(this.wait, mark, { parked: letter });
    await bucket.update([...letters, letter.id], encodeRecord(letter), 0, this.wait);
    await cursor.save(this.wait, mark);
    cursor.holdsLetter = false;
  }
}

function letterFor(
  { position, entry, eventId, eventType }: Delivery,
  partition: number,
  error: unknown,
  attempts: number,
): Letter {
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
