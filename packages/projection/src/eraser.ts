import { setImmediate } from "node:timers/promises";
import { copy, type LogEntry, type Position, placeOf, type RecordedEvent, START, type Wait } from "@contrail-es/event";
import { Deliveries, type Delivery } from "./deliveries.js";
import type { OpenDocument } from "./document.js";
import { applied, type ProjectionRules } from "./projection.js";
import type { RegistryParts } from "./registry.js";
import { HandlerFault } from "./target.js";

const RECORD = /"key":"([0-9a-f]{32})\./g;
const FIRST = placeOf(START);

/** What one partition of a view needs to take a person out of its documents. */
export interface EraserParts extends Pick<RegistryParts, "commits" | "logger"> {
  readonly name: string;
  readonly rules: ProjectionRules;
  /** The partition's own keys for an event. */
  keysOf(event: RecordedEvent): readonly string[];
  /** The positions of its dead letters. */
  parked(wait: Wait): Promise<ReadonlySet<Position>>;
  /** The view has an `onError`, so an event that fails now may have been skipped before. */
  readonly maySkip: boolean;
}

/**
 * Handlers may do anything with a personal field, so the only way to get it out of a document is to fold that
 * document's events again. Nothing lists those, which makes this two reads of the log.
 */
export class Eraser {
  constructor(private readonly parts: EraserParts) {}

  /** The keys of the documents that events sealed under these records have gone into, up to a position. */
  async touched(records: ReadonlySet<string>, through: Position, wait: Wait): Promise<Set<string>> {
    const keys = new Set<string>();
    const isTheirs = ({ body }: LogEntry): boolean =>
      [...body.matchAll(RECORD)].some(([, record]) => records.has(record as string));
    const locked = this.#reader(() => true);
    for await (const entries of this.#scan(through, wait)) {
      for (const { event, fault, position } of pick(locked, entries.filter(isTheirs))) {
        // What went in before could be read then, so to pass over it now would leave it there.
        if (fault && !this.parts.maySkip) throw new HandlerFault(fault.error);
        if (fault) {
          const { logger, name } = this.parts;
          logger.error(
            `${name} cannot read the event at position ${position} now that its person is forgotten. Unless it was skipped before, their data is still in the view: fix the upcast or key, and reset the view.`,
            { subscription: name, position },
          );
        } else for (const key of this.parts.keysOf(event as RecordedEvent)) keys.add(key);
      }
    }
    return keys;
  }

  /** Gives each document the value of its events up to its own position, as they read now. */
  async refold(documents: ReadonlyMap<string, OpenDocument>, wait: Wait): Promise<void> {
    const { keysOf } = this.parts;
    const parked = await this.parts.parked(wait);
    const isWanted = (event: RecordedEvent): boolean => keysOf(event).some((key) => documents.has(key));
    const [locked, unlocked] = [this.#reader(isWanted), this.#reader(isWanted)];
    let through = START;
    for (const document of documents.values()) {
      document.value = undefined;
      if (document.position > through) through = document.position;
    }
    for await (const entries of this.#scan(through, wait)) {
      // Only the keys of those who share these documents are fetched.
      const wanted = [...new Set(pick(locked, entries).map(({ entry }) => entry))];
      await unlocked.unlock(wanted, wait);
      for (const { event, fault, position } of pick(unlocked, wanted)) {
        // One that cannot be read was passed over the first time too, or the view would not have got here.
        if (fault || !event) continue;
        for (const key of keysOf(event)) {
          const document = documents.get(key);
          if (!document || position > document.position) continue;
          if (!parked.has(position) || document.retried?.includes(position)) this.#apply(document, event);
        }
      }
    }
  }

  #apply(document: OpenDocument, event: RecordedEvent): void {
    const { rules, maySkip, logger, name } = this.parts;
    try {
      document.value = applied(rules, maySkip ? copy(document.value) : document.value, copy(event), document.key);
    } catch (error) {
      if (!maySkip) throw new HandlerFault(error);
      const { position } = event;
      logger.warn(
        `${name} leaves the event at position ${position} out of a document that it folds again, since its handler fails.`,
        { subscription: name, position },
      );
    }
  }

  #reader(owns: (event: RecordedEvent) => boolean): Deliveries {
    const { commits, rules } = this.parts;
    return new Deliveries(
      commits,
      { source: rules.source, types: new Set(rules.on.keys()) },
      { mayOwn: () => true, owns },
    );
  }

  /** In small steps, so that the lease is renewed meanwhile. */
  async *#scan(through: Position, wait: Wait): AsyncGenerator<readonly LogEntry[]> {
    for await (const entries of this.parts.commits.log.scan({ after: 0, through: placeOf(through).sequence }, wait)) {
      for (let from = 0; from < entries.length; from += 500) {
        yield entries.slice(from, from + 500);
        await setImmediate();
      }
    }
  }
}

function pick(deliveries: Deliveries, entries: readonly LogEntry[]): Delivery[] {
  const picked: Delivery[] = [];
  for (const entry of entries) deliveries.pick(picked, entry, FIRST);
  return picked;
}
