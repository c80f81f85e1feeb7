import { createHash } from "node:crypto";
import type { Stream } from "@contrail-es/connection";
import type { Key, KeyValue } from "@contrail-es/event";
import { ContrailError, decodeRecord, isContrailError, type Logger, type Wait } from "@contrail-es/runtime";

/** The high-water mark's key in the snapshots bucket. A snapshot's key has three parts, so the two cannot clash. */
export const HIGH_WATERMARK_KEY: Key = ["witness"];

/**
 * The latest commit that a log is known to have held. A log that was restored from an old backup looks whole, so this
 * is stored outside the log.
 */
export interface HighWatermark {
  readonly logId: string;
  readonly sequence: number;
  /** Tells the commit from another that was given its sequence later. */
  readonly digest: string;
}

/** The digest of a commit's text. */
export function digestOf(body: string): string {
  return createHash("sha256").update(body).digest("hex");
}

/** The stored high-water mark, if there is one that can be read, and the revision at which to replace it. */
export async function readHighWatermark(
  bucket: KeyValue,
  logger: Logger,
  wait: Wait,
): Promise<{ watermark?: HighWatermark; revision: number }> {
  const entry = await bucket.get(HIGH_WATERMARK_KEY, wait);
  if (!entry) return { revision: 0 };
  const fits = ({ logId, sequence, digest }: Partial<HighWatermark>): boolean =>
    typeof logId === "string" && Number.isSafeInteger(sequence) && typeof digest === "string";
  try {
    return {
      watermark: decodeRecord(entry.value, "The log's high-water mark (witness)", fits),
      revision: entry.revision,
    };
  } catch (error) {
    if (!isContrailError(error, "CORRUPT_HISTORY")) throw error;
    logger.warn(`${error.message} Until it is written again, a log that was set back goes unnoticed.`);
    return { revision: entry.revision };
  }
}

/** The error for a log that is not what it was. `what` follows the stream's name. */
export function logReplacedError(name: string, what: string): ContrailError {
  const advice =
    "Restore it from a backup, or go on without what it held with `contrail accept-loss`. Then restart the app.";
  return new ContrailError("LOG_REPLACED", `The stream ${name} ${what}. ${advice}`);
}

/** The error for a log that has a high-water mark, but no stream. */
export function logGoneError(name: string, { sequence }: HighWatermark): ContrailError {
  return logReplacedError(name, `had reached sequence ${sequence}, but is gone`);
}

/**
 * Throws `LOG_REPLACED` unless the log in a stream is the one that reached the mark, and has not been set back since.
 */
export async function checkHighWatermark(
  stream: Stream,
  logId: string,
  watermark: HighWatermark,
  wait: Wait,
): Promise<void> {
  const { sequence, digest } = watermark;
  if (watermark.logId !== logId) {
    throw logReplacedError(stream.name, `holds another log than the one that had reached sequence ${sequence}`);
  }
  if (sequence > stream.knownSequence) {
    // `info` throws if the stream ends before its known sequence, once a new leader has had time to catch up.
    stream.noteSequence(sequence);
    await stream.info(wait);
  }
  const message = await stream.get({ seq: sequence }, wait);
  // A missing message is a gap, which `gapErrorIn` reports.
  if (message && digestOf(message.body) !== digest) {
    throw logReplacedError(stream.name, `was set back, and now has another commit at sequence ${sequence}`);
  }
}
