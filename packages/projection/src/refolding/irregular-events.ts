import { type Key, type KeyValue, type Position, parsePosition, positionAfter } from "@contrail-es/event";
import { encodeRecord, type Wait } from "@contrail-es/runtime";
import { deadLettersKey, omittedKey, type Registration, retriedKey } from "@contrail-es/subscription";

/** The events that one partition of a view did not apply in their turn: those parked, omitted for good, or retried. */
export class IrregularEvents {
  readonly #parked: Key;
  readonly #omitted: Key;
  readonly #retried: Key;

  constructor(
    private readonly bucket: KeyValue,
    name: string,
    registration: Registration,
    private readonly partition: number,
  ) {
    this.#parked = deadLettersKey(name, registration);
    this.#omitted = omittedKey(name, registration.build);
    this.#retried = retriedKey(name, registration.build);
  }

  /** Gives a test for the events that are parked, or were skipped or discarded. */
  async leftOut(wait: Wait): Promise<(position: Position) => boolean> {
    // In this order, a letter that is discarded meanwhile is found in one list or the other.
    const keys = [...(await this.#own(this.#parked, wait)), ...(await this.#own(this.#omitted, wait))];
    const positions = new Set(keys.map(positionIn));
    // A commit that could not be read was passed over as one.
    return (position) =>
      positions.size > 0 && (positions.has(position) || positions.has(positionAfter(parsePosition(position).sequence)));
  }

  noteOmitted(position: Position, wait: Wait): Promise<void> {
    return this.bucket.put([...this.#omitted, `${position}.${this.partition}`], encodeRecord({}), wait);
  }

  noteRetried(id: string, wait: Wait): Promise<void> {
    return this.bucket.put([...this.#retried, id], encodeRecord({}), wait);
  }

  /**
   * Removes the records past a checkpoint, and gives the number of retried letters that remain. Storage that was wiped
   * or set back gets those events again in order, so to retry a letter from before would apply its event twice.
   * `confirm` throws if the checkpoint has moved, since the records may then be another process's.
   */
  async removeAfter(position: Position, confirm: () => Promise<void>, wait: Wait): Promise<number> {
    const lists = await Promise.all([this.#retried, this.#parked, this.#omitted].map((key) => this.#own(key, wait)));
    const isLater = (key: Key): boolean => positionIn(key) > position;
    const later = lists.flat().filter(isLater);
    if (later.length > 0) {
      const revision = await this.bucket.revision(wait);
      await confirm();
      await Promise.all(later.map((key) => this.bucket.remove(key, revision, wait)));
    }
    return lists[0]?.filter((key) => !isLater(key)).length ?? 0;
  }

  async #own(prefix: Key, wait: Wait): Promise<Key[]> {
    return (await this.bucket.keys(prefix, wait)).filter((key) => key.at(-1)?.endsWith(`.${this.partition}`));
  }
}

function positionIn(key: Key): Position {
  return (key.at(-1) as string).split(".")[0] as Position;
}
