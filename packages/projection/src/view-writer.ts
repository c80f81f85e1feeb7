import {
  aggregateKey,
  ContrailError,
  copy,
  invalid,
  isContrailError,
  type RecordedEvent,
  START,
  type StoredDocument,
  type ViewTable,
  type Wait,
} from "@contrail-es/event";
import { LRUCache } from "lru-cache";
import { partitionOf } from "./assign.js";
import { closeDocument, type OpenDocument, openDocument } from "./document.js";
import type { ProjectionRules } from "./projection.js";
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
    const keys = rules.on.has(event.type) ? keysFrom(rules.key(event)) : [];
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
    const keys = new Set(events.flatMap((event) => this.#keys.get(event)?.own ?? []));
    const open = await this.#open(keys, revision, wait);
    const leading = events.filter((event) => this.#keys.get(event)?.leads).map((event) => copy(event));
    let documents: StoredDocument[];
    try {
      documents = [...this.#apply(events, open, again)].map((document) =>
        closeDocument(document, this.plan.maxDocumentBytes),
      );
    } catch (error) {
      throw new HandlerFault(error);
    }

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
    const { on, initial } = this.plan.rules;
    const changed = new Set<OpenDocument>();
    for (const event of events) {
      const keys = this.#keys.get(event)?.own ?? [];
      for (const key of keys) {
        const document = open.get(key) as OpenDocument;
        if (hasEvent(document, event, again)) continue;
        const before = document.value === undefined ? copy(initial(key)) : document.value;
        // Documents that took parts of one event must not share them, in case a handler changes one in place.
        const after = on.get(event.type)?.(before, keys.length > 1 ? copy(event) : event, key);
        if (after === undefined || after instanceof Promise) {
          // Unobserved, its rejection would end the process.
          (after as Promise<unknown> | undefined)?.catch(() => {});
          throw new ContrailError(
            "INVALID_INPUT",
            `on.${event.type} must return the document at once, or null to delete it.`,
          );
        }
        document.value = after ?? undefined;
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

function keysFrom(result: unknown): readonly string[] {
  if (typeof result === "string") return [result];
  if (result === undefined) return [];
  if (Array.isArray(result) && result.every((key) => typeof key === "string")) return [...new Set(result)];
  throw invalid("What key returns", "a string, an array of strings or undefined", result);
}
