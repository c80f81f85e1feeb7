import {
  aggregateKey,
  type Position,
  type RecordedEvent,
  START,
  type StoredDocument,
  type ViewTable,
} from "@contrail-es/event";
import { copy, isContrailError, type Wait } from "@contrail-es/runtime";
import { FORGOTTEN } from "@contrail-es/store";
import {
  type CheckpointNotes,
  type HandlerContext,
  HandlerFault,
  type LetterRetry,
  type NextCheckpoint,
  type PartitionAssignment,
  type PartitionSink,
  partitionOf,
  redactError,
  Superseded,
} from "@contrail-es/subscription";
import { LRUCache } from "lru-cache";
import { applied, keysOf, type ProjectionRules } from "../definition/define-projection.js";
import type { Announced, Eraser } from "../refolding/eraser.js";
import { checkNoLaterWrites, type LateEventParts, refoldWith } from "../refolding/late-events.js";
import { closeDocument, type OpenDocument, openDocument } from "../storage/document.js";

const CACHE_BYTES = 32 * 1024 * 1024;
const ENTRY_BYTES = 150;
// The sample's key goes into every checkpoint.
const SAMPLE_KEY_LENGTH = 200;

/** All that a view's partitions share. */
export interface ViewPlan {
  readonly rules: ProjectionRules;
  readonly inTransaction: ReadonlyMap<string, (transaction: unknown, event: RecordedEvent) => unknown>;
  readonly maxDocumentBytes: number;
  readonly timeoutMs: number;
  /** Resolves once no watch that was asked for is still starting, so that none misses a write. */
  watchesStarted(): Promise<unknown>;
}

/** How a view with personal data forgets. */
export interface Erasing {
  readonly eraser: Eraser;
  /** Whoever was forgotten up to here was so before the partition's first document was written. */
  readonly needlessThrough: Position;
  /** Deals with the copies of the view besides this build. */
  eraseCopies(wait: Wait): Promise<void>;
}

/** What one partition of a view works with. */
export interface WriterParts {
  readonly table: ViewTable<unknown>;
  readonly posting: PartitionAssignment;
  /** How many dead letters it has applied. */
  readonly retriedCount: number;
  readonly erasing: Erasing | undefined;
  readonly late: LateEventParts;
  /** Has the view built again, because storage has `lost` something. */
  rebuild(lost: string, wait: Wait): Promise<never>;
}

/**
 * Applies one partition's events to its documents, exactly once. Partitions go by key, so a document has one writer
 * and sees rising positions; it records the last, and an event that comes again is passed over.
 */
export class ViewWriter implements PartitionSink {
  readonly #cache: LRUCache<string, StoredDocument>;
  readonly #keys = new WeakMap<RecordedEvent, { readonly own: readonly string[]; readonly leads: boolean }>();
  readonly #partition: number;
  readonly #partitions: number;
  // While this holds, a key that is not in the cache is not in storage either, which spares a new build its reads.
  #cacheIsWhole: boolean;
  #notes: CheckpointNotes;

  constructor(
    private readonly plan: ViewPlan,
    private readonly parts: WriterParts,
  ) {
    const { partition, registration, isNew, checkpoint } = parts.posting;
    const { partitions } = registration;
    this.#partition = partition;
    this.#partitions = partitions;
    this.#cacheIsWhole = isNew;
    const erased = parts.erasing && (isNew || checkpoint.erased);
    this.#notes = { erased, sample: checkpoint.sample, retriedCount: parts.retriedCount };
    this.#cache = new LRUCache({
      maxSize: Math.ceil(CACHE_BYTES / partitions),
      sizeCalculation: ({ key, json, notes }) => ENTRY_BYTES + key.length + (json?.length ?? 0) + (notes?.length ?? 0),
    });
  }

  mayOwn(): boolean {
    return true;
  }

  owns(event: RecordedEvent): boolean {
    const { rules, inTransaction } = this.plan;
    if (isAnnouncement(event)) return event.position > (this.parts.erasing as Erasing).needlessThrough;
    const keys = keysOf(rules, event);
    const isOwn = (key: string): boolean => partitionOf(key, this.#partitions) === this.#partition;
    // The user's own writes happen once, in the partition of the first key.
    const leads =
      inTransaction.has(event.type) && isOwn(keys[0] ?? aggregateKey(event.aggregateType, event.aggregateId));
    const own = this.#partitions === 1 ? keys : keys.filter(isOwn);
    this.#keys.set(event, { own, leads });
    return leads || own.length > 0;
  }

  get erases(): boolean {
    return this.parts.erasing !== undefined;
  }

  notes(): CheckpointNotes {
    return this.#notes;
  }

  /** Does the erasures that the checkpoint may have passed without, under code that marked no field. */
  async begin(next: () => NextCheckpoint, wait: Wait): Promise<number | undefined> {
    const { erasing, posting } = this.parts;
    await this.verify(wait);
    // A new build passes over the announcements that came before it, though other copies may not have seen them.
    if (erasing && erasing.needlessThrough > START) await erasing.eraseCopies(wait);
    if (!erasing || this.#notes.erased) return undefined;
    try {
      const announced = await erasing.eraser.announcedThrough(posting.checkpoint.position, wait);
      const tainted = announced && (await erasing.eraser.touched(announced, wait));
      const open = await this.#open(tainted ?? new Set(), next().revision, wait);
      if (announced) await this.#erase(erasing, announced, open, wait);
      return await this.#commit(new Set(open.values()), { erased: !erasing.eraser.fellShort }, [], next, wait);
    } catch (error) {
      throw error instanceof HandlerFault ? redactError(error.error) : error;
    }
  }

  async verify(wait: Wait): Promise<void> {
    const { table, rebuild } = this.parts;
    const { sample } = this.#notes;
    if (sample !== undefined && (await table.read([sample], wait)).length === 0) await rebuild("documents", wait);
  }

  skipped(position: Position, wait: Wait): Promise<void> {
    return this.parts.late.irregular.noteOmitted(position, wait);
  }

  async handle(
    events: readonly RecordedEvent[],
    { signal }: HandlerContext,
    next: () => NextCheckpoint,
    retry: LetterRetry | undefined,
  ): Promise<number> {
    const { erasing, late } = this.parts;
    const wait = { timeoutMs: this.plan.timeoutMs, signal };
    const announced = erasing && announcedIn(events);
    const tainted = (announced && (await erasing.eraser.touched(announced, wait))) ?? [];
    const keys = new Set([...tainted, ...events.flatMap((event) => this.#keys.get(event)?.own ?? [])]);
    const open = await this.#open(keys, next().revision, wait);
    const leading = events.filter((event) => this.#keys.get(event)?.leads).map((event) => copy(event));
    const inLogOrder = retry !== undefined && !retry.outOfOrder;
    if (inLogOrder && leading.length > 0) await checkNoLaterWrites(late, leading, wait);

    const overtaken = new Map<string, OpenDocument>();
    const changed = blamingEvents(() => this.#apply(events, open, retry, overtaken));
    if (overtaken.size > 0) await refoldWith(late, events, overtaken, wait);
    if (announced) {
      const refolded = new Map(Array.from(tainted, (key) => [key, open.get(key) as OpenDocument]));
      await this.#erase(erasing, announced, refolded, wait);
      for (const document of refolded.values()) changed.add(document);
    }
    const notes = {
      ...(erasing?.eraser.fellShort && { erased: false }),
      ...(retry && { retriedCount: (this.#notes.retriedCount ?? 0) + 1 }),
    };
    const revision = await this.#commit(changed, notes, leading, next, wait);
    if (retry) await late.irregular.noteRetried(retry.id, wait);
    return revision;
  }

  async #erase(
    { eraser, eraseCopies }: Erasing,
    { position }: Announced,
    documents: ReadonlyMap<string, OpenDocument>,
    wait: Wait,
  ): Promise<void> {
    for (const document of documents.values()) if (position > document.position) document.position = position;
    if (documents.size > 0) await eraser.refold(documents, wait);
    await eraseCopies(wait);
  }

  /** Writes documents, the user's own writes for `leading`, and a checkpoint with these notes. */
  async #commit(
    changed: ReadonlySet<OpenDocument>,
    notes: CheckpointNotes,
    leading: readonly RecordedEvent[],
    next: () => NextCheckpoint,
    wait: Wait,
  ): Promise<number> {
    const documents = blamingEvents(() =>
      Array.from(changed, (document) => closeDocument(document, this.plan.maxDocumentBytes)),
    );
    const before = this.#notes;
    const sample = before.sample ?? documents.find(({ key }) => key.length <= SAMPLE_KEY_LENGTH)?.key;
    const after = { ...before, ...notes, sample };
    // The new notes hold only if this write succeeds, so no other checkpoint may have them until then.
    this.#notes = after;
    const { value: checkpoint, revision } = next();
    this.#notes = before;

    const alongside =
      leading.length === 0 ? undefined : (transaction: unknown) => this.#runOwnWrites(transaction, leading);
    await this.plan.watchesStarted();
    const written = await this.parts.table
      .commit({ partition: this.#partition, documents, checkpoint, revision, alongside }, wait)
      .catch((error: unknown) => {
        const isTooLarge = isContrailError(error, "LIMIT_EXCEEDED") && error.full === false;
        throw isTooLarge || (alongside && isContrailError(error, "INVALID_INPUT")) ? new HandlerFault(error) : error;
      });
    if (!written) throw new Superseded();
    this.#notes = after;
    for (const [index, document] of documents.entries())
      this.#remember({ ...document, revision: written.documents[index] as number });
    return written.revision;
  }

  async #open(keys: ReadonlySet<string>, revision: number, wait: Wait): Promise<Map<string, OpenDocument>> {
    const open = new Map<string, OpenDocument>();
    const unknown: string[] = [];
    for (const key of keys) {
      const cached = this.#cache.get(key);
      open.set(
        key,
        cached ? openDocument(cached) : { key, value: undefined, position: START, retried: undefined, revision: 0 },
      );
      if (!cached && !this.#cacheIsWhole) unknown.push(key);
    }
    if (unknown.length === 0) return open;
    const { table, rebuild } = this.parts;
    const found = await table.read(unknown, wait);
    for (const stored of found) open.set(stored.key, openDocument(stored));
    // A document is also absent if the storage was wiped. Begun again from here, it would carry a position that makes
    // the rebuild pass over its earlier events. A wipe takes the checkpoint too.
    if (found.length === unknown.length) return open;
    if ((await table.readCheckpoint(this.#partition, wait))?.revision !== revision) throw new Superseded();
    const { sample } = this.#notes;
    if (sample !== undefined && open.get(sample)?.revision === 0) await rebuild("documents", wait);
    return open;
  }

  /** Documents that have later events than a dead letter go into `overtaken`, to be folded again in log order. */
  #apply(
    events: readonly RecordedEvent[],
    open: ReadonlyMap<string, OpenDocument>,
    retry: LetterRetry | undefined,
    overtaken: Map<string, OpenDocument>,
  ): Set<OpenDocument> {
    const changed = new Set<OpenDocument>();
    for (const event of events) {
      const keys = this.#keys.get(event)?.own ?? [];
      for (const key of keys) {
        const document = open.get(key) as OpenDocument;
        if (hasEvent(document, event, retry !== undefined)) continue;
        if (retry?.outOfOrder === false && event.position < document.position) overtaken.set(key, document);
        // Documents that took parts of one event must not share them, in case a handler changes one in place.
        else document.value = applied(this.plan.rules, document.value, keys.length > 1 ? copy(event) : event, key);
        if (retry) document.retried = [...(document.retried ?? []), event.position];
        if (event.position > document.position) document.position = event.position;
        changed.add(document);
      }
    }
    return changed;
  }

  async #runOwnWrites(transaction: unknown, events: readonly RecordedEvent[]): Promise<void> {
    const { watch } = this.parts.posting;
    try {
      for (const event of events) {
        const { type, position } = event;
        const handler = this.plan.inTransaction.get(type);
        const result = await watch(handler?.(transaction, event), `inTransaction.${type}`, position);
        if (isContrailError(result, "REJECTED")) throw result;
      }
    } catch (error) {
      throw new HandlerFault(error);
    }
  }

  #remember(document: StoredDocument): void {
    const size = this.#cache.size + (this.#cache.has(document.key) ? 0 : 1);
    this.#cache.set(document.key, document);
    if (this.#cache.size < size) this.#cacheIsWhole = false;
  }
}

/** A dead letter comes out of order, so a later position says nothing about it. */
function hasEvent(document: OpenDocument, { position }: RecordedEvent, again: boolean): boolean {
  if (!again) return position <= document.position;
  return position === document.position || (document.retried?.includes(position) ?? false);
}

function isAnnouncement({ aggregateType }: RecordedEvent): boolean {
  return aggregateType === FORGOTTEN.aggregateType;
}

function announcedIn(events: readonly RecordedEvent[]): Announced | undefined {
  const announcements = events.filter(isAnnouncement);
  const last = announcements.at(-1);
  const records = new Set(announcements.map(({ metadata }) => String(metadata.record)));
  return last && { records, position: last.position };
}

function blamingEvents<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw new HandlerFault(error);
  }
}
