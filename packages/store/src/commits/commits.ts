import type { Codecs, DecidedEvent, Log, NewLogEntry, RecordedEvent, ResolvedOrigin } from "@contrail-es/event";
import { aggregateName, EVENT_LIMITS, type Position, positionAt } from "@contrail-es/event";
import type { Clock, Wait } from "@contrail-es/runtime";
import { ContrailError, isContrailError, retry, systemClock } from "@contrail-es/runtime";
import { decodeEvent } from "../events/decode-event.js";
import { encodeEvents } from "../events/encode-event.js";
import {
  type EncodedEvent,
  type EventAddress,
  eventName,
  type StoredEvent,
  storedEventName,
} from "../events/stored-event.js";
import type { Metrics } from "../metrics.js";
import type { Keyring } from "../privacy/keys/keyring.js";
import { keyNamesIn, type SealableEvent, withPlainTexts } from "../privacy/sealed-fields.js";
import { history, type VersionRange } from "../reading/history.js";
import { type Commit, ENVELOPE_BYTES, type Head, nextCommit, parseCommit } from "./commit.js";
import { isInternalType } from "./internal-types.js";

/** The error for a write that assumed another version than the aggregate has. */
export function versionConflict(at: EventAddress, expectedVersion: number, actualVersion: number): ContrailError {
  const name = aggregateName(at.aggregateType, at.aggregateId);
  const message = `Expected ${name} at version ${expectedVersion}, but it is at ${actualVersion}. Load it and decide again.`;
  return new ContrailError("VERSION_CONFLICT", message, { expectedVersion, actualVersion });
}

/** Refuses more events than one commit may hold. */
export function checkEventCount(count: number): void {
  if (count <= EVENT_LIMITS.eventsPerCommit) return;
  const message = `${count} events are past the limit of ${EVENT_LIMITS.eventsPerCommit} for one commit. Split them.`;
  throw new ContrailError("LIMIT_EXCEEDED", message);
}

/** Events to store after a head. */
export interface Write {
  readonly at: EventAddress;
  readonly head: Head;
  readonly events: readonly EncodedEvent[];
}

/**
 * What to do with personal fields when the app has no master key. A `raw` read shows them as encrypted. A `typed` read
 * feeds users' handlers, which must never meet such placeholders, so it throws.
 */
export type ReadMode = "raw" | "typed";

/** A log seen as commits and events. It keeps no state: the store and the aggregates each cache what they need. */
export class Commits {
  readonly log: Log;
  readonly #codecs: Codecs;

  constructor(
    log: Log,
    codecs: Codecs,
    readonly metrics?: Metrics,
    readonly keyring?: Keyring,
    /** Stamps new events. */
    readonly clock: Clock = systemClock,
  ) {
    this.log = log;
    this.#codecs = codecs;
  }

  /** The bytes that the events of one commit may take together. */
  get maxEventBytes(): number {
    return this.log.maxBodyBytes - ENVELOPE_BYTES;
  }

  /** Encodes events that must go into one commit, and refuses them if they would not fit. */
  encode(events: readonly SealableEvent[], origin: ResolvedOrigin): EncodedEvent[] {
    checkEventCount(events.length);
    const limit = this.maxEventBytes;
    if (limit < 0) {
      const message = `No commit fits in a message. Raise the server's max_payload by more than ${-limit} bytes.`;
      throw new ContrailError("LIMIT_EXCEEDED", message);
    }
    const encoded = encodeEvents(events, origin, this.#codecs, limit, this.clock);
    if (bytesOf(encoded) <= limit) return encoded;
    const largest = encoded.reduce((a, b) => (b.bytes > a.bytes ? b : a));
    const name = eventName(encoded.indexOf(largest), largest.type);
    const message = `${name} takes ${largest.bytes} bytes, and its commit at least ${bytesOf(encoded)}, past the limit of ${limit}. Store less in one commit, or raise the server's max_payload.`;
    throw new ContrailError("LIMIT_EXCEEDED", message);
  }

  /** Stores a commit after `head` and gives the new head, or `undefined` if `head` is no longer the last. */
  write(at: EventAddress, head: Head, events: readonly EncodedEvent[], wait: Wait): Promise<Head | undefined> {
    const { aggregateType, aggregateId } = at;
    const commit = nextCommit(head, events);
    return this.log
      .append({ aggregateType, aggregateId, body: commit.body, after: head.sequence }, wait)
      .then((sequence) => {
        this.metrics?.recordWrite(aggregateType, events.length, sequence !== undefined);
        return sequence === undefined ? undefined : commit.at(sequence);
      });
  }

  /** Whether `writeAll` can take read guards at present. */
  get supportsReadGuards(): boolean {
    return this.log.appendAll !== undefined && this.log.supportsReadGuards?.() === true;
  }

  /**
   * Stores a commit for each of several aggregates, or none of them if any has moved on or a read guard fails. The read
   * guards go first, so that the batch ends in a commit that an export keeps.
   */
  async writeAll(
    writes: readonly Write[],
    wait: Wait,
    readGuards: readonly NewLogEntry[] = [],
  ): Promise<Head[] | undefined> {
    const [only] = writes;
    if (only && writes.length === 1 && readGuards.length === 0) {
      const head = await this.write(only.at, only.head, only.events, wait);
      return head && [head];
    }
    if (!this.log.appendAll) {
      throw new ContrailError("MISCONFIGURED", "This log has no appendAll, which transactions need.");
    }
    const commits = writes.map((write) => ({ ...write, ...nextCommit(write.head, write.events), address: write.at }));
    const entries = commits.map(({ address: { aggregateType, aggregateId }, head, body }) => ({
      aggregateType,
      aggregateId,
      body,
      after: head.sequence,
    }));
    const sequences = await this.log.appendAll([...readGuards, ...entries], wait);
    for (const { at, events } of writes) {
      if (!isInternalType(at.aggregateType))
        this.metrics?.recordWrite(at.aggregateType, events.length, sequences !== undefined);
    }
    return sequences && commits.map((commit, index) => commit.at(sequences[readGuards.length + index] as number));
  }

  /**
   * An aggregate's last commit. If that is older than `knownVersion`, history was lost, and this throws. Pass `guarded`
   * if the caller acts on a missing commit only by a guarded write, which saves the request that confirms the absence.
   */
  async last(at: EventAddress, wait: Wait, knownVersion = 0, guarded = false): Promise<Commit | undefined> {
    const read = async (): Promise<Commit | undefined> => {
      const entry = await this.log.last(at.aggregateType, at.aggregateId, wait);
      if (!entry && !guarded) await this.log.confirmAbsent?.(at.aggregateType, at.aggregateId, wait);
      const commit = entry && parseCommit(entry);
      if ((commit?.version ?? 0) >= knownVersion) return commit;
      const message = `${aggregateName(at.aggregateType, at.aggregateId)} was at version ${knownVersion}, but the log now ends it at ${commit?.version ?? 0}: commits were removed. Restore the log from a backup.`;
      throw new ContrailError("CORRUPT_HISTORY", message);
    };
    // A stream leader that has just been replaced may give a stale answer, so ask again before reporting lost commits.
    const when = (error: unknown, attempt: number): boolean => attempt < 5 && isContrailError(error, "CORRUPT_HISTORY");
    return knownVersion === 0 ? read() : retry(read, { firstDelayMs: 50, maxDelayMs: 400, when }, wait);
  }

  /** The commits that hold a range of versions, up to `head`. */
  history(head: Commit, versions: VersionRange, wait: Wait): AsyncIterable<readonly Commit[]> {
    return history(this.log, head, versions, wait);
  }

  /** Whether a commit has personal fields whose keys `fetchKeys` would fetch. */
  needsKeys({ events }: Commit): boolean {
    return this.keyring !== undefined && events.some((event) => event.sealed !== undefined);
  }

  /** Fetches the keys that decoding these commits takes. */
  async fetchKeys(commits: readonly Commit[], wait: Wait): Promise<void> {
    const locked = commits.filter((commit) => this.needsKeys(commit));
    if (locked.length === 0) return;
    const keys = await this.keyring?.fetch(
      locked.flatMap(({ events }) => events.flatMap(keyNamesIn)),
      wait,
    );
    for (const commit of locked) commit.keys = keys;
  }

  /** One event of a commit whose keys have been fetched, without its position. */
  decidedEvent(commit: Commit, index: number, mode: ReadMode = "typed", position?: Position): DecidedEvent {
    const stored = commit.events[index] as StoredEvent;
    const version = commit.firstVersion + index;
    try {
      if (stored.sealed !== undefined && !commit.keys && mode === "typed") {
        const message = `${storedEventName(stored, commit, version)} has personal fields. Give the app its encryption option.`;
        throw new ContrailError("MISCONFIGURED", message);
      }
      return decodeEvent(stored, commit, version, this.#codecs, commit.keys, position, commit.sharedTimes?.[index]);
    } catch (error) {
      throw Object.assign(error as ContrailError, { position: positionAt(commit.sequence, index) });
    }
  }

  /** One event of a commit whose keys have been fetched. */
  recordedEvent(commit: Commit, index: number, mode?: ReadMode): RecordedEvent {
    return this.decidedEvent(commit, index, mode, positionAt(commit.sequence, index)) as RecordedEvent;
  }

  /** An event that is not stored yet, exactly as a read will later give it. */
  preview({ text, unsealed }: EncodedEvent, at: EventAddress, version: number): DecidedEvent {
    const event = decodeEvent(JSON.parse(unsealed?.openText ?? text), at, version, this.#codecs, undefined);
    return unsealed ? Object.assign(event, { data: withPlainTexts(event.data, unsealed.plainTexts) }) : event;
  }

  /** An aggregate's events in a range of versions, up to `head`. */
  events(head: Commit | undefined, versions: VersionRange, wait: Wait, mode?: ReadMode): AsyncGenerator<RecordedEvent> {
    return this.eventsIn(head ? this.history(head, versions, wait) : [], versions, wait, mode);
  }

  /** The events of some commits that lie in a range of versions. */
  async *eventsIn(
    commits: AsyncIterable<readonly Commit[]> | readonly Commit[][],
    versions: VersionRange,
    wait: Wait,
    mode?: ReadMode,
  ): AsyncGenerator<RecordedEvent> {
    for await (const batch of commits) {
      if (this.keyring) await this.fetchKeys(batch, wait);
      for (const commit of batch) {
        const end = Math.min(commit.version, versions.to) - commit.firstVersion;
        for (let index = Math.max(0, versions.from - commit.firstVersion); index <= end; index++) {
          yield this.recordedEvent(commit, index, mode);
        }
      }
    }
  }
}

/** The room that events take in a commit. */
export function bytesOf(events: readonly EncodedEvent[]): number {
  let bytes = 0;
  for (const event of events) bytes += event.bytes;
  return bytes;
}
