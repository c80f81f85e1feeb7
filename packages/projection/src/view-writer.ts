import {
  aggregateKey,
  copy,
  FORGOTTEN,
  isContrailError,
  type Position,
  type RecordedEvent,
  START,
  type StoredDocument,
  type ViewTable,
  type Wait,
} from "@contrail-es/event";
import { LRUCache } from "lru-cache";
import { partitionOf } from "./assign.js";
import { closeDocument, type OpenDocument, openDocument } from "./document.js";
import type { Eraser } from "./eraser.js";
import { applied, keysOf, type ProjectionRules } from "./projection.js";
import type { HandlerContext } from "./subscription.js";
import { HandlerFault, type NextCheckpoint, type PartitionTarget, Superseded } from "./target.js";

const CACHE_BYTES = 32 * 1024 * 1024;
const ENTRY_BYTES = 150;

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
}

/**
 * Applies one partition's events to its documents, exactly once. Partitions go by key, so a document has one writer
 * and sees rising positions; it records the last, and an event that comes again is passed over.
 */
export class ViewWriter implements PartitionTarget {
  readonly #cache: LRUCache<string, StoredDocument>;
  readonly #keys = new WeakMap<RecordedEvent, { readonly own: readonly string[]; readonly leads: boolean }>();

  /** While `cacheIsWhole`, a key that is not in the cache is not in storage either, which spares a new build its reads. */
  constructor(
    private readonly plan: ViewPlan,
    private readonly table: ViewTable<unknown>,
    private readonly partition: number,
    private readonly partitions: number,
    private cacheIsWhole: boolean,
    private readonly erasing: Erasing | undefined,
  ) {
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
    if (isAnnouncement(event)) return event.position > (this.erasing as Erasing).needlessThrough;
    const keys = keysOf(rules, event);
    const isOwn = (key: string): boolean => partitionOf(key, this.partitions) === this.partition;
    // The user's own writes happen once, in the partition of the first key.
    const leads =
      inTransaction.has(event.type) && isOwn(keys[0] ?? aggregateKey(event.aggregateType, event.aggregateId));
    const own = this.partitions === 1 ? keys : keys.filter(isOwn);
    this.#keys.set(event, { own, leads });
    return leads || own.length > 0;
  }

  async handle(
    events: readonly RecordedEvent[],
    { signal }: HandlerContext,
    next: () => NextCheckpoint,
    again: boolean,
  ): Promise<number> {
    const wait = { timeoutMs: this.plan.timeoutMs, signal };
    const { value: checkpoint, revision } = next();
    const tainted = await this.#tainted(events, wait);
    const keys = new Set([...tainted, ...events.flatMap((event) => this.#keys.get(event)?.own ?? [])]);
    const open = await this.#open(keys, revision, wait);
    const leading = events.filter((event) => this.#keys.get(event)?.leads).map((event) => copy(event));
    const changed = blamingEvents(() => this.#apply(events, open, again));
    if (tainted.size > 0) {
      const { position } = events.at(-1) as RecordedEvent;
      const refolded = new Map(Array.from(tainted, (key) => [key, open.get(key) as OpenDocument]));
      for (const document of refolded.values()) {
        if (position > document.position) document.position = position;
        changed.add(document);
      }
      await this.erasing?.eraser.refold(refolded, wait);
    }
    const documents = blamingEvents(() =>
      Array.from(changed, (document) => closeDocument(document, this.plan.maxDocumentBytes)),
    );

    const alongside =
      leading.length === 0 ? undefined : (transaction: unknown) => this.#runOwnWrites(transaction, leading);
    await this.plan.watchesStarted();
    const written = await this.table
      .commit({ partition: this.partition, documents, checkpoint, revision, alongside }, wait)
      .catch((error: unknown) => {
        throw alongside && isContrailError(error, "INVALID_INPUT") ? new HandlerFault(error) : error;
      });
    if (!written) throw new Superseded();
    for (const [index, document] of documents.entries())
      this.#remember({ ...document, revision: written.documents[index] as number });
    return written.revision;
  }

  /** The keys of the documents that may hold the data of persons who are forgotten in these events. */
  async #tainted(events: readonly RecordedEvent[], wait: Wait): Promise<ReadonlySet<string>> {
    const records = new Set(
      this.erasing && events.filter(isAnnouncement).map(({ metadata }) => String(metadata.record)),
    );
    if (!this.erasing || records.size === 0) return records;
    return this.erasing.eraser.touched(records, (events.at(-1) as RecordedEvent).position, wait);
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
      if (!cached && !this.cacheIsWhole) unknown.push(key);
    }
    if (unknown.length === 0) return open;
    const found = await this.table.read(unknown, wait);
    for (const stored of found) open.set(stored.key, openDocument(stored));
    // A document is also absent if the storage was wiped. Begun again from here, it would carry a position that makes
    // the rebuild pass over its earlier events. A wipe takes the checkpoint too.
    if (found.length < unknown.length && (await this.table.readCheckpoint(this.partition, wait))?.revision !== revision)
      throw new Superseded();
    return open;
  }

  #apply(events: readonly RecordedEvent[], open: ReadonlyMap<string, OpenDocument>, again: boolean): Set<OpenDocument> {
    const changed = new Set<OpenDocument>();
    for (const event of events) {
      const keys = this.#keys.get(event)?.own ?? [];
      for (const key of keys) {
        const document = open.get(key) as OpenDocument;
        if (hasEvent(document, event, again)) continue;
        // Documents that took parts of one event must not share them, in case a handler changes one in place.
        document.value = applied(this.plan.rules, document.value, keys.length > 1 ? copy(event) : event, key);
        if (again) document.retried = [...(document.retried ?? []), event.position];
        if (event.position > document.position) document.position = event.position;
        changed.add(document);
      }
    }
    return changed;
  }

  async #runOwnWrites(transaction: unknown, events: readonly RecordedEvent[]): Promise<void> {
    try {
      for (const event of events) await this.plan.inTransaction.get(event.type)?.(transaction, event);
    } catch (error) {
      throw new HandlerFault(error);
    }
  }

  #remember(document: StoredDocument): void {
    const size = this.#cache.size + (this.#cache.has(document.key) ? 0 : 1);
    this.#cache.set(document.key, document);
    if (this.#cache.size < size) this.cacheIsWhole = false;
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

function blamingEvents<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw new HandlerFault(error);
  }
}
