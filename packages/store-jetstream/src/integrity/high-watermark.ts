import { createHash } from "node:crypto";
import type { Stream } from "@contrail-es/connection";
import type { Key, KeyValue } from "@contrail-es/event";
import { ContrailError, decodeRecord, isContrailError, type Logger, type Wait } from "@contrail-es/runtime";

/** Its key in the snapshots bucket. That of a snapshot has three parts. */
export const WITNESS_KEY: Key = ["witness"];

/** A commit that a log once held. A log that was set back looks whole, so the proof has to be kept outside it. */
export interface Witness {
  readonly logId: string;
  readonly sequence: number;
  /** Tells the commit from another that was given its sequence later. */
  readonly digest: string;
}

/** The digest of a commit's text. */
export function digestOf(body: string): string {
  return createHash("sha256").update(body).digest("hex");
}

/** The stored witness, if there is one that can be read, and the revision at which to replace it. */
export async function readWitness(
  bucket: KeyValue,
  logger: Logger,
  wait: Wait,
): Promise<{ witness?: Witness; revision: number }> {
  const entry = await bucket.get(WITNESS_KEY, wait);
  if (!entry) return { revision: 0 };
  const fits = ({ logId, sequence, digest }: Partial<Witness>): boolean =>
    typeof logId === "string" && Number.isSafeInteger(sequence) && typeof digest === "string";
  try {
    return { witness: decodeRecord(entry.value, "The log's witness", fits), revision: entry.revision };
  } catch (error) {
    if (!isContrailError(error, "CORRUPT_HISTORY")) throw error;
    logger.warn(`${error.message} Until it is written again, a log that was set back goes unnoticed.`);
    return { revision: entry.revision };
  }
}

/** The error for a log that is not what it was. `what` follows the stream's name. */
export function logReplaced(name: string, what: string): ContrailError {
  const advice =
    "Restore it from a backup, or go on without what it held with `contrail accept-loss`. Then restart the app.";
  return new ContrailError("LOG_REPLACED", `The stream ${name} ${what}. ${advice}`);
}

/** The error for a log that has a witness, but no stream. */
export function logGone(name: string, { sequence }: Witness): ContrailError {
  return logReplaced(name, `had reached sequence ${sequence}, but is gone`);
}

/** Throws `LOG_REPLACED` unless the log in a stream is the one witnessed, and has not been set back since. */
export async function checkWitness(stream: Stream, logId: string, witness: Witness, wait: Wait): Promise<void> {
  const { sequence, digest } = witness;
  if (witness.logId !== logId) {
    throw logReplaced(stream.name, `holds another log than the one that had reached sequence ${sequence}`);
  }
  if (sequence > stream.knownSequence) {
    // The stream's identity judges this, once a new leader has had time to catch up.
    stream.noteSequence(sequence);
    await stream.info(wait);
  }
  const message = await stream.get({ seq: sequence }, wait);
  // With no message there is a hole, and those are counted.
  if (message && digestOf(message.body) !== digest) {
    throw logReplaced(stream.name, `was set back, and now has another commit at sequence ${sequence}`);
  }
}
