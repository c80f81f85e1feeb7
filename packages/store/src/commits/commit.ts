import type { LogEntry } from "@contrail-es/event";
import { aggregateName, type Position, positionAfter, positionAt, START } from "@contrail-es/event";
import { ContrailError } from "@contrail-es/runtime";
import type { EncodedEvent, StoredEvent } from "../events/stored-event.js";
import type { Keys } from "../privacy/keys/fetched-keys.js";
import { type LinkedCommit, linksAfter, spansOf } from "./back-links.js";

/** The newest commit format that this code reads. docs/reference/format.md describes it. */
const FORMAT = 1;

/** Room for all of a commit but its events, however long the history. */
export const ENVELOPE_BYTES = 2_560;

/** What a writer must know of an aggregate's last commit to add the next. */
export interface Head extends LinkedCommit {
  readonly version: number;
  /** The position of the aggregate's last event. */
  readonly position: Position;
}

/** The head of an aggregate that has no events. */
export const NO_HEAD: Head = { number: 0, sequence: 0, links: [], version: 0, position: START };

/** The events of one append, read back but not yet decoded. */
export interface Commit extends LinkedCommit {
  readonly aggregateType: string;
  readonly aggregateId: string;
  /** The version of its first event. */
  readonly firstVersion: number;
  /** The version of its last event. */
  readonly version: number;
  readonly events: readonly StoredEvent[];
  /** The keys to its personal fields, once they have been fetched. */
  keys?: Keys | undefined;
  /** The parsed time of each event, if other readers have the same `events`. Decoded events then hold copies of values. */
  readonly sharedTimes?: readonly number[];
}

/** The head that a commit makes, holding none of its events in memory. */
export function headOf(commit: Commit | undefined): Head {
  if (!commit) return NO_HEAD;
  const { number, sequence, version, events } = commit;
  // One link per span, whatever was stored: a list of another length would put every later link out of place.
  const links = spansOf(commit).map((span) => span.sequence);
  return { number, sequence, links, version, position: positionAt(sequence, events.length - 1) };
}

/** The body of the commit that follows `head`, and the head that it makes once it has a sequence. */
export function nextCommit(head: Head, events: readonly EncodedEvent[]): { body: string; at(sequence: number): Head } {
  const number = head.number + 1;
  const version = head.version + events.length;
  const links = linksAfter(head);
  const texts = events.length === 1 ? events[0]?.text : events.map((event) => event.text).join(",");
  return {
    body: `{"format":${FORMAT},"number":${number},"version":${version},"links":[${links.join(",")}],"events":[${texts}]}`,
    at: (sequence) => ({ number, sequence, links, version, position: positionAt(sequence, events.length - 1) }),
  };
}

/** A body that `parseCommit` reads as this commit. */
export function bodyOf({ number, version, links, events }: Commit): string {
  return JSON.stringify({ format: FORMAT, number, version, links, events });
}

/** Reads an entry's body. Throws `CORRUPT_HISTORY` if it is no commit, `UNSUPPORTED_FORMAT` if it is a newer one. */
export function parseCommit(entry: LogEntry): Commit {
  let body: Record<string, unknown> | null;
  try {
    body = JSON.parse(entry.body);
  } catch {
    // The parser's error quotes the text, which may be personal.
    throw corruptCommitError(entry, "it is not JSON");
  }
  const { format, number, version, links, events } = body ?? {};
  if (isCount(format) && format > FORMAT) {
    const message = `${commitName(entry)} has format ${format}, and this Contrail reads up to ${FORMAT}. Upgrade contrail-es.`;
    throw new ContrailError("UNSUPPORTED_FORMAT", message, { position: positionAfter(entry.sequence) });
  }
  if (!isCount(format)) throw corruptCommitError(entry, "it has no format");
  if (!Array.isArray(events) || events.length === 0 || events.length > 0xffff || !events.every(hasIdentity)) {
    throw corruptCommitError(entry, "its list of events is missing or malformed");
  }
  if (!isCount(number) || !isCount(version) || version - events.length < number - 1) {
    throw corruptCommitError(entry, "its number or version is missing or impossible");
  }
  const { sequence, aggregateType, aggregateId } = entry;
  const firstVersion = version - events.length + 1;
  // Links are only hints, so bad ones slow a read down but do not stop it.
  const hints = Array.isArray(links) && links.every(Number.isSafeInteger) ? links : [];
  return { sequence, aggregateType, aggregateId, number, firstVersion, version, links: hints, events };
}

function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 1;
}

function hasIdentity(event: Partial<StoredEvent> | null): boolean {
  return typeof event?.id === "string" && typeof event.type === "string" && typeof event.time === "string";
}

function commitName(entry: LogEntry): string {
  return `The commit at sequence ${entry.sequence}, of ${aggregateName(entry.aggregateType, entry.aggregateId)},`;
}

function corruptCommitError(entry: LogEntry, why: string): ContrailError {
  const facts = { position: positionAfter(entry.sequence) };
  const advice = "Something other than Contrail wrote it, or the storage is damaged.";
  return new ContrailError("CORRUPT_HISTORY", `${commitName(entry)} cannot be read: ${why}. ${advice}`, facts);
}
