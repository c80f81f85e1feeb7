import type { RetiredEvents } from "@contrail-es/aggregate";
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
  commitOf,
  FORGOTTEN,
  type Keys,
  keyNamesIn,
  NO_KEYS,
  type StoredEvent,
  storedEventName,
} from "@contrail-es/store";
import type { VerifiedPosition } from "../checkpoints/verified-position.js";
import type { EventRouter, EventSink, RoutedEvent } from "./event-sink.js";

/**
 * A stored event for a partition to handle, or the reason that it could not be made ready. Checkpoints, retries and dead
 * letters go by deliveries, so none of them can come between the parts of a retired event.
 */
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
  /** If the stored event is retired, its parts that go to the partition. `event` and `route` are those of the first. */
  readonly parts?: readonly RoutedEvent<unknown>[] | undefined;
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

  /** Adds the partition's events in an entry that come after `start`. Gives false if it could rule the entry out unread. */
  pick(deliveries: Delivery[], entry: LogEntry, start: ParsedPosition): boolean {
    if (!this.#reads(entry)) return false;
    this.#add(deliveries, entry, entry.sequence === start.sequence ? start.index + 1 : 0, Infinity);
    return true;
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
    const retired = this.filter.source.get(entry.aggregateType)?.retired;
    try {
      return commitOf(entry).events.flatMap((event) =>
        this.filter.types?.has(event.type) === false && !retired?.has(event.type) ? [] : keyNamesIn(event),
      );
    } catch {
      // A damaged commit is reported when its turn comes.
      return [];
    }
  }

  #add(deliveries: Delivery[], entry: LogEntry, first: number, last: number): void {
    let commit: Commit;
    try {
      commit = commitOf(entry);
    } catch (error) {
      deliveries.push({ entry, position: positionAfter(entry.sequence), fault: { error } });
      return;
    }
    const keys = this.commits.keyring && this.#keys.get(entry);
    // Each reader decrypts with the keys that it fetched itself, so they stay off the commit that readers share.
    if (this.commits.needsKeys(commit)) commit = { ...commit, keys: keys ?? NO_KEYS };
    const aggregate = this.filter.source.get(entry.aggregateType);
    const { aggregateType, aggregateId } = entry;
    for (let index = first; index <= last && index < commit.events.length; index++) {
      const { id: eventId, type, traceparent, sealed } = commit.events[index] as StoredEvent;
      if (aggregate?.retired?.has(type)) {
        const delivery = this.#retiredDelivery(aggregate.retired, entry, commit, index);
        if (delivery) deliveries.push(delivery);
        continue;
      }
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

  /** Only its function knows which types a retired event becomes, so every reader of the aggregate runs that. */
  #retiredDelivery(retired: RetiredEvents, entry: LogEntry, commit: Commit, index: number): Delivery | undefined {
    const { id: eventId, type, traceparent, sealed } = commit.events[index] as StoredEvent;
    const address = { entry, position: positionAt(entry.sequence, index), eventId, eventType: type };
    let event: RecordedEvent | undefined;
    try {
      const stored = this.commits.recordedEvent(commit, index);
      const handled = retired.partsOf(stored).filter((part) => this.filter.types?.has(part.type) !== false);
      if (sealed && handled.length > 0) checkDeclared(stored, sealed, retired.personalFields(type));
      const parts: RoutedEvent<unknown>[] = [];
      for (event of handled) {
        const route = this.router.route(event);
        if (route !== undefined) parts.push({ event, route });
      }
      return parts[0] && { ...address, ...parts[0], parts, traceparent, epoch: this.#keys.get(entry)?.epoch };
    } catch (error) {
      return { ...address, event, fault: { error, personal: sealed !== undefined } };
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

/** Only the fields that a retired type declares are kept out of the unmarked fields of its parts. */
function checkDeclared(
  stored: RecordedEvent,
  sealed: NonNullable<StoredEvent["sealed"]>,
  declared: readonly string[],
): void {
  const undeclared = sealed.flatMap(({ fields }) => fields).find((field) => !declared.includes(field));
  if (undeclared === undefined) return;
  const message = `${storedEventName(stored, stored, stored.version)} has the personal field ${formatValue(undeclared)}, which retired.${stored.type} does not declare. Write that entry as { personal, convert }, and list the field.`;
  throw new ContrailError("MISCONFIGURED", message);
}
