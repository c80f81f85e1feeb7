import { randomUUID } from "node:crypto";
import type { CheckpointStore, Position } from "@contrail-es/event";
import { encodeRecord, type Wait } from "@contrail-es/runtime";
import { type NextCheckpoint, Superseded } from "../delivery/event-sink.js";
import type { CheckpointNotes, LetterChange } from "../registry/records.js";
import type { VerifiedPosition } from "./verified-position.js";

/** Where a partition stands in memory and in storage. Its writes are guarded, so of two owners only one can go on. */
export class CheckpointWriter {
  /** Everything up to here has been dealt with. */
  reached: VerifiedPosition;
  /** A change to a dead letter may be only in the checkpoint so far, which must stay for the next shift to find. */
  holdsLetter = false;
  /** Gives what else goes into each checkpoint. */
  notes: () => CheckpointNotes | undefined = () => undefined;
  #saved: Position | undefined;
  // Makes these checkpoints' bytes differ from a rival's, which is how a write whose reply was lost is recognised.
  readonly #writer = randomUUID().slice(0, 8);

  constructor(
    private readonly checkpoints: CheckpointStore,
    private readonly partition: number,
    private readonly logId: string,
    start: VerifiedPosition,
    private revision: number,
    private readonly onSaved: (position: Position) => void,
  ) {
    this.reached = start;
  }

  get isSaved(): boolean {
    return this.#saved === this.reached.position;
  }

  /** The checkpoint for a mark. */
  next({ position, eventId }: VerifiedPosition, { parked, retried }: LetterChange = {}): NextCheckpoint {
    const { logId } = this;
    const value = encodeRecord({ logId, position, eventId, parked, retried, ...this.notes(), writer: this.#writer });
    return { value, revision: this.revision };
  }

  /** Throws unless storage still has the checkpoint that was last written here. */
  async verify(wait: Wait): Promise<void> {
    const stored = await this.checkpoints.readCheckpoint(this.partition, wait);
    if (stored?.revision !== this.revision || !stored.value.includes(this.#writer)) throw new Superseded();
  }

  /** Notes that `next(mark)` was written. */
  saved(mark: VerifiedPosition, revision: number): void {
    this.reached = mark;
    this.revision = revision;
    this.#saved = mark.position;
    this.onSaved(mark.position);
  }

  async save(wait: Wait, mark: VerifiedPosition = this.reached, change: LetterChange = {}): Promise<void> {
    const { value, revision } = this.next(mark, change);
    const written = await this.checkpoints.writeCheckpoint(this.partition, value, revision, wait);
    if (written === undefined) throw new Superseded();
    // A parked event is not dealt with until its letter can be listed, which the next save confirms.
    if (change.parked) this.revision = written;
    else this.saved(mark, written);
  }
}
