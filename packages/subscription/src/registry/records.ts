import type { Position } from "@contrail-es/event";
import { decodeRecord } from "@contrail-es/runtime";
import type { VerifiedPosition } from "../checkpoints/verified-position.js";
import type { DeadLetter, ReportedError } from "../subscription.js";

/** What all processes agree on about one subscription or view. docs/reference/format.md describes each record here. */
export interface Registration {
  readonly kind: "subscription" | "view" | "workflow";
  readonly logId: string;
  readonly partitions: number;
  /** What the definition with this `version` reads, and for a view where it is kept and a hash of its code. */
  readonly version: number;
  readonly shape: string;
  readonly storage?: string | undefined;
  readonly code?: string | undefined;
  /** New after each reset. Checkpoints are kept per build, so nothing that an earlier one still writes can count. */
  readonly build: string;
  /** Where this build began. */
  readonly start: VerifiedPosition;
  readonly paused: boolean;
  /** Counts requests to retry a dead letter or to cancel an instance, which is how active processes hear of them. */
  readonly retries: number;
  /** The highest version that has been registered and not rolled back. A lower one may have been registered since. */
  readonly newest?: Pick<Registration, "version" | "shape"> | undefined;
  /** Someone has said that versions from this one up may take over from a higher one. */
  readonly rollbackTo?: number | undefined;
  /** Of a workflow: where it first started, if that is not `start`. */
  readonly origin?: VerifiedPosition | undefined;
  /** Of a workflow that resumes from its history: how far each of the partitions that it had then had come. */
  readonly resumed?: readonly Position[] | undefined;
  /** Of a workflow that resumes without its dead letters: an instance may have passed a parked event up to here. */
  readonly lettersLostThrough?: Position | undefined;
}

/** What a process announces of a subscription or view that it can run. */
export interface RunnerInfo {
  /** Only the highest works. For a view, a fraction ranks definitions by how many personal fields they mark. */
  readonly version: number;
  readonly shape?: string | undefined;
  /** The highest version that its code says it may take over from. */
  readonly rollbackFrom?: number | undefined;
}

/** A dead letter as it is stored. */
export interface StoredDeadLetter extends Omit<DeadLetter, "parkedAt"> {
  readonly parkedAt: string;
  /** Someone has asked for another try. */
  readonly retry?: boolean | undefined;
  readonly outOfOrder?: boolean | undefined;
}

/** What a view keeps in its checkpoints. Code that does not know of these drops them, which says that they may not hold. */
export interface CheckpointNotes {
  /** True if everyone who was forgotten up to here is out of the documents. False if an attempt at that fell short. */
  readonly erased?: boolean | undefined;
  /** The key of a document that was written. Even a deleted one leaves a tombstone, so its absence shows a loss. */
  readonly sample?: string | undefined;
  /** How many dead letters have been applied. Their retries do not move the position. */
  readonly retriedCount?: number | undefined;
  /** The partition has met a `{ where }` event. Such a checkpoint has `WHERE_FORMAT`, so older code cannot drop these. */
  readonly usesWhere?: boolean | undefined;
  /** The events up to here are being written in chunks. The first is stored, and with it the user's own writes. */
  readonly begunThrough?: Position | undefined;
  /** The same for the retries of the dead letters with these ids. */
  readonly begunLetters?: readonly string[] | undefined;
}

/** Code that knows no `{ where }` would leave such events out when it folds documents again, so this format stops it. */
export const WHERE_FORMAT = 2;

/** How far a partition has come. */
export interface Checkpoint extends VerifiedPosition, CheckpointNotes {
  readonly logId: string;
  /** The event here was parked. Being in this guarded write, a letter exists only if the event really was passed over. */
  readonly parked?: StoredDeadLetter | undefined;
  /** This letter was retried in the write that this checkpoint was part of, and may not have been removed yet. */
  readonly retried?: string | undefined;
}

/** What a checkpoint says must still be done to a dead letter. */
export type DeadLetterChange = Pick<Checkpoint, "parked" | "retried">;

/** What a partition says of itself, for those who cannot see its handler or its storage. */
export interface Report {
  readonly position: Position;
  /** A view that is far behind has applied the events up to here, but has yet to write their documents. */
  readonly heldThrough?: Position | undefined;
  /** The token of the claim that holds them. A later owner may keep both fields without knowing them. */
  readonly heldBy?: number | undefined;
  readonly blocked: boolean;
  /** In a report of stuck calls: the token of the claim that they run under. */
  readonly token?: number | undefined;
  readonly lastError?: (Omit<ReportedError, "at"> & { readonly at: string }) | undefined;
}

const hasPosition = (record: { readonly position?: unknown } | undefined): boolean =>
  typeof record?.position === "string";

/** Reads a registration, and refuses one that is damaged. */
export function decodeRegistration(text: string): Registration {
  const fits = ({ partitions, build, start }: Partial<Registration>): boolean =>
    Number.isInteger(partitions) && typeof build === "string" && hasPosition(start);
  return decodeRecord(text, "The record of a subscription or view", fits);
}
/** Reads a report of `name`, and refuses one that is damaged. */
export const decodeReport = (text: string, name: string): Report =>
  decodeRecord<Report>(text, `The report of ${name}`, hasPosition);
/** Reads a dead letter of `name`, and refuses one that is damaged. */
export const decodeDeadLetter = (text: string, name: string): StoredDeadLetter =>
  decodeRecord<StoredDeadLetter>(text, `A dead letter of ${name}`, hasPosition);

/** A partition's checkpoint, or where it would begin if it has none. */
export function checkpointFrom(
  stored: { readonly value: string } | undefined,
  registration: Registration,
  name: string,
): Checkpoint {
  if (stored) return decodeRecord<Checkpoint>(stored.value, `The checkpoint of ${name}`, hasPosition, WHERE_FORMAT);
  return { ...registration.start, logId: registration.logId };
}
