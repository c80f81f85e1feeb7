import { randomUUID } from "node:crypto";
import type { CheckpointStore, Position } from "@contrail-es/event";
import { encodeRecord, type Wait } from "@contrail-es/runtime";
import { Superseded } from "../failures/faults.js";
import { type CheckpointNotes, type DeadLetterChange, WHERE_FORMAT } from "../registry/records.js";
import type { VerifiedPosition } from "./verified-position.js";

/** A checkpoint to write, and the revision that it must replace. */
export interface NextCheckpoint {
  readonly value: string;
  readonly revision: number;
}

/** Writes a checkpoint, and gives its new revision, or `undefined` if a guard failed. */
export type WriteCheckpoint = (next: NextCheckpoint) => Promise<number | undefined>;

/** The checkpoint that a partition's owner finds when it takes over. */
export interface FoundCheckpoint {
  readonly position: VerifiedPosition;
  /** 0 if none is stored. */
  readonly revision: number;
  /** What each checkpoint carries, until a sink commits other notes. */
  readonly notes: CheckpointNotes | undefined;
}

/** Effects of events that are only in memory, and must be stored before a checkpoint passes those events. */
export interface UnstoredEffects {
  readonly isHolding: boolean;
  write(checkpoint: PendingCheckpoint, wait: Wait): Promise<void>;
}

/**
 * The only writer of one partition's checkpoint. Each write is guarded by the revision of the last, so if two processes
 * believe that they own the partition, only one can go on.
 */
export class CheckpointWriter {
  #reached: VerifiedPosition;
  #stored: VerifiedPosition;
  #saved: Position | undefined;
  #revision: number;
  #notes: CheckpointNotes | undefined;
  // Makes these checkpoints' bytes differ from a rival's, which is how a write whose reply was lost is recognised.
  readonly #writerId = randomUUID().slice(0, 8);

  constructor(
    private readonly storage: CheckpointStore,
    private readonly partition: number,
    private readonly logId: string,
    found: FoundCheckpoint,
    private readonly onSaved: (position: Position) => void,
    private readonly unstored?: UnstoredEffects,
  ) {
    this.#stored = found.position;
    this.#reached = found.position;
    this.#revision = found.revision;
    this.#notes = found.notes;
  }

  /** Every event up to here has been dealt with. The stored checkpoint may be behind. */
  get reached(): VerifiedPosition {
    return this.#reached;
  }

  /** Where the stored checkpoint is. */
  get stored(): VerifiedPosition {
    return this.#stored;
  }

  get isSaved(): boolean {
    return this.#saved === this.#reached.position;
  }

  /** Moves on in memory only, until the next `save`. */
  advance(to: VerifiedPosition): void {
    this.#reached = to;
  }

  /** Writes the checkpoint, after any effects that are held in memory. */
  async save(wait: Wait, at: VerifiedPosition = this.#reached, change?: DeadLetterChange): Promise<void> {
    if (this.unstored?.isHolding) {
      await this.unstored.write(new PendingCheckpoint(this, this.#reached), wait);
      if (at === this.#stored && !change) return;
    }
    const write: WriteCheckpoint = ({ value, revision }) =>
      this.storage.writeCheckpoint(this.partition, value, revision, wait);
    await this.saveWith(write, at, change ?? {}, this.#notes);
  }

  /** Has `write` store the checkpoint, perhaps with other data. Position and notes count only once that has succeeded. */
  async saveWith(
    write: WriteCheckpoint,
    at: VerifiedPosition,
    { parked, retried }: DeadLetterChange,
    notes: CheckpointNotes | undefined,
  ): Promise<void> {
    const { position, eventId } = at;
    const record = { logId: this.logId, position, eventId, parked, retried, ...notes, writer: this.#writerId };
    const value = encodeRecord(record, notes?.usesWhere ? WHERE_FORMAT : undefined);
    const revision = await write({ value, revision: this.#revision });
    if (revision === undefined) throw new Superseded();
    this.#revision = revision;
    this.#notes = notes;
    // A parked event is not dealt with until its dead letter can be listed, which the next save confirms.
    if (parked) return;
    // The chunks of held effects go with the stored checkpoint, which is behind what has been reached.
    if (at !== this.#stored) this.#reached = at;
    this.#stored = at;
    this.#saved = position;
    this.onSaved(position);
  }

  /** Throws unless storage still has the checkpoint that was last written here. */
  async verify(wait: Wait): Promise<void> {
    const stored = await this.storage.readCheckpoint(this.partition, wait);
    if (stored?.revision !== this.#revision || !stored.value.includes(this.#writerId)) throw new Superseded();
  }
}

/** The checkpoint after a batch. A sink whose storage also holds the checkpoint commits it with the batch's effects. */
export class PendingCheckpoint {
  constructor(
    private readonly writer: CheckpointWriter,
    private readonly at: VerifiedPosition,
    /** The id of the dead letter that the batch retries. */
    private readonly retried?: string,
  ) {}

  /** Has `write` store the checkpoint with these notes. Throws `Superseded` if its guard fails. */
  commit(notes: CheckpointNotes, write: WriteCheckpoint): Promise<void> {
    return this.writer.saveWith(write, this.at, { retried: this.retried }, notes);
  }

  /** The checkpoint before this one, to commit with a chunk of the batch's effects that is not the last. */
  unmoved(): PendingCheckpoint {
    return new PendingCheckpoint(this.writer, this.writer.reached);
  }

  /** The checkpoint that storage has, to commit with a chunk of held effects that is not the last. */
  stored(): PendingCheckpoint {
    return new PendingCheckpoint(this.writer, this.writer.stored);
  }

  /** Stores the checkpoint before this one, and so the effects that are held. */
  savePrevious(wait: Wait): Promise<void> {
    return this.writer.save(wait);
  }

  /** Throws `Superseded` unless storage still has the checkpoint before this one. */
  verifyPrevious(wait: Wait): Promise<void> {
    return this.writer.verify(wait);
  }
}
