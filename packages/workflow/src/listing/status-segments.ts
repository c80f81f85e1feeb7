import type { KeyValue, Log, LogEntry } from "@contrail-es/event";
import { decodeRecord, encodeRecord, hashOf, isContrailError, type Wait } from "@contrail-es/runtime";
import { statusIndexKey } from "@contrail-es/subscription";
import type { InstanceStatus } from "../workflow.js";

const MAX_SEGMENT_BYTES = 128 * 1_024;

/** Every status that an instance can have. */
export const STATUSES: readonly InstanceStatus[] = ["running", "ended", "cancelled"];

/** Names a commit, and so the whole log up to it. A log that was restored from a backup has another at that sequence. */
export interface CommitDigest {
  readonly sequence: number;
  readonly hash: number;
}

/** The instances that began, ended or were cancelled in one stretch of the log. New ones are in the order of their start. */
export interface StatusSegment {
  readonly through: CommitDigest;
  readonly statuses: readonly (readonly [key: string, status: InstanceStatus])[];
}

/** The digest of a commit. Its body holds the ids of its events, which no other commit has. */
export function digestOf({ sequence, body }: LogEntry): CommitDigest {
  return { sequence, hash: hashOf(body) };
}

/** Whether the log still holds a commit. */
export async function isInLog(log: Log, { sequence, hash }: CommitDigest, wait: Wait): Promise<boolean> {
  const entry = await log.get(sequence, wait);
  return entry !== undefined && hashOf(entry.body) === hash;
}

/** Keeps a workflow's segments in a bucket. Each states a fact about the log, so any process may write it at any time. */
export class StatusSegments {
  constructor(
    private readonly bucket: KeyValue,
    private readonly log: Log,
    private readonly name: string,
  ) {}

  /** The size of its statuses at which a segment is full. */
  get maxBytes(): number {
    return Math.min(MAX_SEGMENT_BYTES, this.bucket.maxValueBytes / 2);
  }

  /** The segment that starts after a sequence, unless it is missing, damaged, or was made from another log. */
  async read(after: number, wait: Wait): Promise<StatusSegment | undefined> {
    const entry = await this.bucket.get(statusIndexKey(this.name, after), wait);
    const segment = entry && decodeSegment(entry.value);
    if (segment?.logId !== this.log.id || segment.through.sequence <= after) return undefined;
    return (await isInLog(this.log, segment.through, wait)) ? segment : undefined;
  }

  write(after: number, segment: StatusSegment, wait: Wait): Promise<void> {
    return this.bucket.put(statusIndexKey(this.name, after), encodeRecord({ logId: this.log.id, ...segment }), wait);
  }
}

type StoredSegment = StatusSegment & { readonly logId: string };

function decodeSegment(text: string): StoredSegment | undefined {
  const isValid = ({ through, statuses }: Partial<StoredSegment>): boolean =>
    Number.isSafeInteger(through?.sequence) &&
    Array.isArray(statuses) &&
    statuses.every((pair) => typeof pair?.[0] === "string" && STATUSES.includes(pair[1]));
  try {
    return decodeRecord(text, "The index of a workflow's instances", isValid);
  } catch (error) {
    if (isContrailError(error, "CORRUPT_HISTORY")) return undefined;
    throw error;
  }
}
