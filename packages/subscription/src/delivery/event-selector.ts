import {
  type LogEntry,
  type ParsedPosition,
  type Position,
  parsePosition,
  positionAfter,
  positionAt,
  type RecordedEvent,
} from "@contrail-es/event";
import { ContrailError, formatValue, type Wait } from "@contrail-es/runtime";
import {
  type Commit,
  type Commits,
  FORGOTTEN,
  type Keys,
  keyNamesIn,
  NO_KEYS,
  parseCommit,
  type StoredEvent,
  storedEventName,
} from "@contrail-es/store";
import type { VerifiedPosition } from "../checkpoints/verified-position.js";
import type { EventRouter, EventSink } from "./event-sink.js";

/** An event for a partition to handle, or the reason that it could not be made ready. */
export interface Delivery extends VerifiedPosition {
  readonly entry: LogEntry;
  readonly eventType?: string | undefined;
  /** The span that wrote the event. */
  readonly traceparent?: string | undefined;
  /** The epoch of the keyring when its personal fields were decrypted. */
  readonly epoch?: number | undefined;
  readonly event?: RecordedEvent | undefined;
  /** What the partition's router gave for the event. */
  readonly route?: unknown;
  readonly fault?: { readonly error: unknown; readonly personal?: boolean } | undefined;
}

/** Picks one partition's events out of the log, decoded and upcast. */
export class EventSelector {
  readonly #keys = new WeakMap<LogEntry, Keys>();

  constructor(
    private readonly commits: Commits,
    private readonly filter: Pick<EventSink, "source" | "types">,
    private readonly router: EventRouter,
  ) {}

  /** Fetches the keys to the personal fields in these entries. Without that they read as forgotten. */
  async unlock(entries: readonly LogEntry[], wait: Wait): Promise<void> {
    const { keyring } = this.commits;
    if (!keyring) return;
    const locked = new Map<LogEntry, string[]>();
    for (const entry of entries) {
      if (announcesErasure(entry)) keyring.noteAnnouncement(entry.sequence);
      else if (this.#reads(entry) && entry.body.includes('"sealed"')) locked.set(entry, this.#keyNames(entry));
    }
    if (locked.size === 0) return;
    const keys = await keyring.fetch([...locked.values()].flat(), wait);
    for (const entry of locked.keys()) this.#keys.set(entry, keys);
  }

  /** Whether someone may have been forgotten since these events were decrypted. */
  areStale(batch: readonly Delivery[]): boolean {
    const epoch = this.commits.keyring?.epoch;
    return epoch !== undefined && batch.some(({ epoch: unlocked = epoch }) => unlocked !== epoch);
  }

  /** Adds the partition's events in an entry that come after `start`. */
  pick(deliveries: Delivery[], entry: LogEntry, start: ParsedPosition): void {
    if (!this.#reads(entry)) return;
    this.#add(deliveries, entry, entry.sequence === start.sequence ? start.index + 1 : 0, Infinity);
  }

  /** The deliveries for a position, decoded again: one event, or all of a commit that could not be read before. */
  at(entry: LogEntry, position: Position): Delivery[] {
    const deliveries: Delivery[] = [];
    const { index } = parsePosition(position);
    if (!this.filter.source.has(entry.aggregateType) && !this.#isAnnouncement(entry)) {
      return [
        { entry, position, fault: { error: new Error(`This definition does not read ${entry.aggregateType}.`) } },
      ];
    }
    if (position === positionAfter(entry.sequence)) this.#add(deliveries, entry, 0, Infinity);
    else this.#add(deliveries, entry, index, index);
    return deliveries;
  }

  #reads(entry: LogEntry): boolean {
    if (!this.filter.source.has(entry.aggregateType)) return this.#isAnnouncement(entry);
    return this.router.mayOwn?.(entry) ?? true;
  }

  #isAnnouncement(entry: LogEntry): boolean {
    return this.router.erases === true && announcesErasure(entry);
  }

  #keyNames(entry: LogEntry): string[] {
    try {
      return parseCommit(entry).events.flatMap((event) =>
        this.filter.types?.has(event.type) === false ? [] : keyNamesIn(event),
      );
    } catch {
      // A damaged commit is reported when its turn comes.
      return [];
    }
  }

  #add(deliveries: Delivery[], entry: LogEntry, first: number, last: number): void {
    let commit: Commit;
    try {
      commit = parseCommit(entry);
    } catch (error) {
      deliveries.push({ entry, position: positionAfter(entry.sequence), fault: { error } });
      return;
    }
    const keys = this.#keys.get(entry);
    commit.keys = keys ?? (this.commits.keyring && NO_KEYS);
    const aggregate = this.filter.source.get(entry.aggregateType);
    const { aggregateType, aggregateId } = entry;
    for (let index = first; index <= last && index < commit.events.length; index++) {
      const { id: eventId, type, traceparent, sealed } = commit.events[index] as StoredEvent;
      let event: RecordedEvent | undefined;
      try {
        if (aggregate && !aggregate.knows({ type, aggregateType, aggregateId, version: commit.firstVersion + index }))
          continue;
        if (aggregate && this.filter.types?.has(type) === false) continue;
        const recorded = this.commits.recordedEvent(commit, index);
        const newest = aggregate ? aggregate.upcast(recorded) : recorded;
        if (aggregate && sealed) checkMarked(newest, sealed, aggregate.personalFields(type));
        event = newest;
        const route = this.router.route(event);
        if (route !== undefined)
          deliveries.push({
            entry,
            position: event.position,
            eventId,
            eventType: type,
            event,
            route,
            traceparent,
            epoch: keys?.epoch,
          });
      } catch (error) {
        const position = positionAt(entry.sequence, index);
        const fault = { error, personal: sealed !== undefined };
        deliveries.push({ entry, position, eventId, eventType: type, event, fault });
      }
    }
  }
}

function announcesErasure({ aggregateType, aggregateId }: LogEntry): boolean {
  return aggregateType === FORGOTTEN.aggregateType && aggregateId === FORGOTTEN.aggregateId;
}

/** The definition alone decides whether a view erases and errors are withheld, so an unmarked field would stay. */
function checkMarked(
  event: RecordedEvent,
  sealed: NonNullable<StoredEvent["sealed"]>,
  marked: readonly string[],
): void {
  const unmarked = sealed
    .flatMap(({ fields }) => fields)
    .find((field) => !marked.includes(field) && Object.hasOwn(Object(event.data), field));
  if (unmarked === undefined) return;
  const message = `${storedEventName(event, event, event.version)} has the personal field ${formatValue(unmarked)}, which the definition does not mark. Mark it with personal(), or drop it in an upcast.`;
  throw new ContrailError("MISCONFIGURED", message);
}
