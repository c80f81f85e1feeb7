import { type Log, type LogEntry, type Position, parsePosition, positionAfter, positionAt } from "@contrail-es/event";
import { ContrailError, isContrailError, type Logger, type Wait } from "@contrail-es/runtime";
import { FORGOTTEN, parseCommit } from "@contrail-es/store";
import { type Checkpoint, type Delivery, HandlerFault } from "@contrail-es/subscription";
import type { OpenDocument } from "../storage/document.js";
import { type RefoldContext, refold } from "./refold.js";

const RECORD = /"key":"([0-9a-f]{32})\./g;
const ANNOUNCEMENTS = { type: FORGOTTEN.aggregateType, id: FORGOTTEN.aggregateId };

/** What one partition of a view needs to take a person out of its documents. */
export interface EraserOptions extends RefoldContext {
  readonly log: Log;
  readonly logger: Logger;
  /** The view has an `onError`, so an event that fails now may have been skipped before. */
  readonly maySkip: boolean;
}

/** The key records of some persons who were forgotten, and the position of the last announcement among them. */
export interface ForgottenPersons {
  readonly records: ReadonlySet<string>;
  readonly position: Position;
}

/** The documents that hold the data of some forgotten persons. */
export interface AffectedDocuments {
  readonly keys: ReadonlySet<string>;
  /** One of their events has a `where`. Nothing records what that matched, so any document may hold their data. */
  readonly mayBeAny: boolean;
  /** An event of a forgotten person could not be read, so their data may be in other documents too. */
  readonly isIncomplete: boolean;
}

/**
 * Handlers may do anything with a personal field, so the only way to get it out of a document is to fold that
 * document's events again. Nothing lists those, which makes this two reads of the log.
 */
export class Eraser {
  constructor(private readonly options: EraserOptions) {}

  /** Everyone who was forgotten up to a position, if anyone was. */
  async announcedThrough(through: Position, wait: Wait): Promise<ForgottenPersons | undefined> {
    const { log } = this.options;
    if (!(await log.last(ANNOUNCEMENTS.type, ANNOUNCEMENTS.id, wait))) return undefined;
    const records = new Set<string>();
    let position: Position | undefined;
    const range = { after: 0, through: parsePosition(through).sequence, aggregate: ANNOUNCEMENTS };
    for await (const entries of log.scan(range, wait)) {
      for (const entry of entries) {
        for (const { metadata } of parseCommit(entry).events) records.add(String(metadata?.record));
        position = positionAt(entry.sequence, 0);
      }
    }
    return position === undefined ? undefined : { records, position };
  }

  /** Finds the documents that these persons' events have gone into. */
  async findAffected({ records, position: through }: ForgottenPersons, wait: Wait): Promise<AffectedDocuments> {
    const { projection, history, irregular, targetOf, maySkip, logger, name } = this.options;
    const isLeftOut = await irregular.leftOut(wait);
    const keys = new Set<string>();
    let [isIncomplete, mayBeAny] = [false, false];
    const mayMatch = ({ body }: LogEntry): boolean =>
      [...body.matchAll(RECORD)].some(([, record]) => records.has(record as string));
    const query = { types: new Set(projection.on.keys()), through, mayMatch, matches: () => true, unlocked: false };
    for await (const deliveries of history.read(query, wait)) {
      for (const delivery of deliveries) {
        const { event, fault, position } = delivery;
        const target = event && !fault ? targetOf(event) : undefined;
        for (const key of target?.keys ?? []) keys.add(key);
        if (target?.filter) mayBeAny = true;
        if (!fault || isLeftOut(position)) continue;
        // The event was readable when it went into the view, so to pass over it now would leave its data there.
        this.#checkCapable(delivery, fault.error);
        if (!maySkip) throw new HandlerFault(fault.error);
        isIncomplete = true;
        logger.error(
          `${name} cannot read the event at position ${position} now that its person is forgotten, so their data may still be in the view. Fix the upcast or key: the view tries again at each start.`,
          { subscription: name, position },
        );
      }
    }
    return { keys, mayBeAny, isIncomplete };
  }

  /** Folds documents again, now that the keys of some persons in them are gone. */
  refold(documents: ReadonlyMap<string, OpenDocument>, reached: Position, wait: Wait): Promise<void> {
    const { maySkip, logger, name } = this.options;
    const reported = new Set<Position>();
    const failed = (position: Position, error: unknown): void => {
      if (!maySkip) throw new HandlerFault(error);
      if (reported.has(position)) return;
      reported.add(position);
      logger.warn(
        `${name} leaves the event at position ${position} out of a document that it folds again, since its handler fails.`,
        { subscription: name, position },
      );
    };
    const unreadable = (delivery: Delivery, error: unknown): void => this.#checkCapable(delivery, error);
    return refold(this.options, documents, { reached, keepsGoing: maySkip, unreadable, failed }, wait);
  }

  /** Throws if an event cannot be read because this code is older than the code that put it into the view. */
  #checkCapable(delivery: Delivery, error: unknown): void {
    if (!isContrailError(error)) return;
    if (error.code !== "MISCONFIGURED" && error.code !== "UNSUPPORTED_FORMAT" && !this.#isNewer(delivery)) return;
    const message = `${this.options.name} must erase a forgotten person, and waits for code that can read all of its events. ${error.message}`;
    throw new HandlerFault(new ContrailError("MISCONFIGURED", message));
  }

  #isNewer({ entry, position, eventType }: Delivery): boolean {
    const rule = eventType && this.options.projection.source.get(entry.aggregateType)?.events.get(eventType);
    if (!rule) return false;
    return (parseCommit(entry).events[parsePosition(position).index]?.schemaVersion ?? 1) > rule.upcast.length + 1;
  }
}

/**
 * For a view with personal data, how far a checkpoint counts. A checkpoint from code that may not erase counts
 * only up to the first announcement, until this code has done the erasures again.
 */
export function erasedThrough(log: Log): (checkpoint: Checkpoint, wait: Wait) => Promise<Position | undefined> {
  let limit: Position | undefined;
  return async ({ erased, position }, wait) => {
    if (erased !== undefined) return undefined;
    if (limit !== undefined || !(await log.last(ANNOUNCEMENTS.type, ANNOUNCEMENTS.id, wait))) return limit;
    const range = { after: 0, through: parsePosition(position).sequence, aggregate: ANNOUNCEMENTS };
    for await (const [first] of log.scan(range, wait)) {
      limit = first && positionAfter(first.sequence - 1);
      break;
    }
    return limit;
  };
}
