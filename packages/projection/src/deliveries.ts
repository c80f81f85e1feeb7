import {
  type Commit,
  type Commits,
  type LogEntry,
  type Place,
  type Position,
  parseCommit,
  placeOf,
  positionAfter,
  positionAt,
  type RecordedEvent,
  type StoredEvent,
} from "@contrail-es/event";
import type { Mark } from "./mark.js";
import type { PartitionTarget, Target } from "./target.js";

/** An event for a partition to handle, or the reason that it could not be made ready. */
export interface Delivery extends Mark {
  readonly entry: LogEntry;
  readonly eventType?: string | undefined;
  /** The span that wrote it. */
  readonly traceparent?: string | undefined;
  readonly event?: RecordedEvent | undefined;
  readonly fault?: { readonly error: unknown } | undefined;
}

/** Picks one partition's events out of the log, decoded and upcast. */
export class Deliveries {
  constructor(
    private readonly commits: Commits,
    private readonly target: Target,
    private readonly partition: PartitionTarget,
  ) {}

  /** Adds those of an entry that come after `start`. */
  pick(deliveries: Delivery[], entry: LogEntry, start: Place): void {
    if (!this.target.source.has(entry.aggregateType) || !this.partition.mayOwn(entry)) return;
    this.#add(deliveries, entry, entry.sequence === start.sequence ? start.index + 1 : 0, Infinity);
  }

  /** Those that a position stands for, made anew: one event, or all of a commit that could not be read before. */
  at(entry: LogEntry, position: Position): Delivery[] {
    const deliveries: Delivery[] = [];
    const { index } = placeOf(position);
    if (!this.target.source.has(entry.aggregateType)) {
      return [
        { entry, position, fault: { error: new Error(`This definition does not read ${entry.aggregateType}.`) } },
      ];
    }
    if (position === positionAfter(entry.sequence)) this.#add(deliveries, entry, 0, Infinity);
    else this.#add(deliveries, entry, index, index);
    return deliveries;
  }

  #add(deliveries: Delivery[], entry: LogEntry, first: number, last: number): void {
    let commit: Commit;
    try {
      commit = parseCommit(entry);
    } catch (error) {
      deliveries.push({ entry, position: positionAfter(entry.sequence), fault: { error } });
      return;
    }
    const rules = this.target.source.get(entry.aggregateType);
    const { aggregateType, aggregateId } = entry;
    for (let index = first; index <= last && index < commit.events.length; index++) {
      const { id: eventId, type, traceparent } = commit.events[index] as StoredEvent;
      let event: RecordedEvent | undefined;
      try {
        if (!rules?.knows({ type, aggregateType, aggregateId, version: commit.firstVersion + index })) continue;
        if (this.target.types?.has(type) === false) continue;
        event = rules.upcast(this.commits.recorded(commit, index));
        if (this.partition.owns(event))
          deliveries.push({ entry, position: event.position, eventId, eventType: type, event, traceparent });
      } catch (error) {
        const position = positionAt(entry.sequence, index);
        deliveries.push({ entry, position, eventId, eventType: type, event, fault: { error } });
      }
    }
  }
}
