import { type Position, type RecordedEvent, START, type ViewTable } from "@contrail-es/event";
import { copy, isContrailError, type Wait } from "@contrail-es/runtime";
import {
  type CheckpointNotes,
  type DeadLetterRetry,
  type HandlerContext,
  HandlerFault,
  type PartitionAssignment,
  type PartitionSink,
  type PendingCheckpoint,
  type RoutedEvent,
  redactError,
} from "@contrail-es/subscription";
import { applyEvent, type CompiledProjection } from "../definition/compiled-projection.js";
import type { Eraser, ForgottenPersons } from "../refolding/eraser.js";
import { checkNoLaterWrites, type LateEventContext, refoldWith } from "../refolding/late-events.js";
import { closeDocument, type OpenDocument, openDocument } from "../storage/document.js";
import { DocumentCache } from "./document-cache.js";
import { isErasure, type ViewRoute, viewRouter } from "./route-event.js";

// The sample's key goes into every checkpoint.
const SAMPLE_KEY_LENGTH = 200;

/** All that a view's partitions share. */
export interface ViewPlan {
  readonly projection: CompiledProjection;
  readonly inTransaction: ReadonlyMap<string, (transaction: unknown, event: RecordedEvent) => unknown>;
  readonly maxDocumentBytes: number;
  readonly timeoutMs: number;
  /** Resolves once no watch that was asked for is still starting, so that none misses a write. */
  watchesStarted(): Promise<unknown>;
}

/** How a view with personal data forgets. */
export interface Erasure {
  readonly eraser: Eraser;
  /** Persons who were forgotten up to here need no erasure, since the partition had written no document yet. */
  readonly erasesAfter: Position;
  /** Deals with the copies of the view besides this build. */
  eraseCopies(wait: Wait): Promise<void>;
}

/** What one partition of a view works with. */
export interface ViewWriterOptions {
  readonly table: ViewTable<unknown>;
  readonly assignment: PartitionAssignment;
  /** How many dead letters the partition has applied. */
  readonly retriedCount: number;
  readonly erasure: Erasure | undefined;
  readonly late: LateEventContext;
  /** Has the view built again, because storage has `lost` something. */
  rebuild(lost: string, wait: Wait): Promise<never>;
}

/**
 * Applies one partition's events to its documents, exactly once. Partitions go by key, so a document has one writer
 * and sees rising positions; it records the last, and an event that comes again is passed over.
 */
export class ViewWriter implements PartitionSink<ViewRoute> {
  readonly route: (event: RecordedEvent) => ViewRoute | undefined;
  readonly initialNotes: CheckpointNotes;
  readonly #cache: DocumentCache;
  readonly #partition: number;
  /** The notes of the last commit. */
  #notes: CheckpointNotes;

  constructor(
    private readonly plan: ViewPlan,
    private readonly options: ViewWriterOptions,
  ) {
    const { partition, registration, isNew, checkpoint } = options.assignment;
    const { partitions } = registration;
    this.#partition = partition;
    this.route = viewRouter(
      plan.projection,
      plan.inTransaction,
      { partition, partitions },
      options.erasure?.erasesAfter,
    );
    const erased = options.erasure && (isNew || checkpoint.erased);
    this.initialNotes = { erased, sample: checkpoint.sample, retriedCount: options.retriedCount };
    this.#notes = this.initialNotes;
    this.#cache = new DocumentCache(partitions, isNew);
  }

  get erases(): boolean {
    return this.options.erasure !== undefined;
  }

  /** Does the erasures that the checkpoint may have passed without, under code that marked no field. */
  async begin(checkpoint: PendingCheckpoint, wait: Wait): Promise<void> {
    const { erasure, assignment } = this.options;
    await this.verify(wait);
    // A new build passes over the announcements that came before it, though other copies may not have seen them.
    if (erasure && erasure.erasesAfter > START) await erasure.eraseCopies(wait);
    if (!erasure || this.#notes.erased) return;
    try {
      const announced = await erasure.eraser.announcedThrough(assignment.checkpoint.position, wait);
      const affected = announced && (await erasure.eraser.findAffected(announced, wait));
      const open = await this.#open(affected?.keys ?? new Set(), checkpoint, wait);
      if (announced) await this.#erase(erasure, announced, open, wait);
      await this.#commit(new Set(open.values()), { erased: !affected?.isIncomplete }, [], checkpoint, wait);
    } catch (error) {
      throw error instanceof HandlerFault ? redactError(error.error) : error;
    }
  }

  async verify(wait: Wait): Promise<void> {
    const { table, rebuild } = this.options;
    const { sample } = this.#notes;
    if (sample !== undefined && (await table.read([sample], wait)).length === 0) await rebuild("documents", wait);
  }

  afterSkip(position: Position, wait: Wait): Promise<void> {
    return this.options.late.irregular.noteOmitted(position, wait);
  }

  async handle(
    batch: readonly RoutedEvent<ViewRoute>[],
    { signal }: HandlerContext,
    checkpoint: PendingCheckpoint,
    retry: DeadLetterRetry | undefined,
  ): Promise<void> {
    const { erasure, late } = this.options;
    const wait = { timeoutMs: this.plan.timeoutMs, signal };
    const announced = erasure && forgottenIn(batch);
    const affected = announced && (await erasure.eraser.findAffected(announced, wait));
    const toErase = affected?.keys ?? [];
    const keys = new Set([...toErase, ...batch.flatMap(({ route }) => route.keys)]);
    const open = await this.#open(keys, checkpoint, wait);
    const ownWrites = batch.filter(({ route }) => route.runsInTransaction).map(({ event }) => copy(event));
    const inLogOrder = retry !== undefined && !retry.outOfOrder;
    if (inLogOrder && ownWrites.length > 0) await checkNoLaterWrites(late, ownWrites, wait);

    const overtaken = new Map<string, OpenDocument>();
    const changed = asHandlerFault(() => this.#apply(batch, open, retry, overtaken));
    if (overtaken.size > 0)
      await refoldWith(
        late,
        batch.map(({ event }) => event),
        overtaken,
        wait,
      );
    if (announced) {
      const refolded = new Map(Array.from(toErase, (key) => [key, open.get(key) as OpenDocument]));
      await this.#erase(erasure, announced, refolded, wait);
      for (const document of refolded.values()) changed.add(document);
    }
    const notes = {
      ...(affected?.isIncomplete && { erased: false }),
      ...(retry && { retriedCount: (this.#notes.retriedCount ?? 0) + 1 }),
    };
    await this.#commit(changed, notes, ownWrites, checkpoint, wait);
    if (retry) await late.irregular.noteRetried(retry.id, wait);
  }

  async #erase(
    { eraser, eraseCopies }: Erasure,
    { position }: ForgottenPersons,
    documents: ReadonlyMap<string, OpenDocument>,
    wait: Wait,
  ): Promise<void> {
    for (const document of documents.values()) if (position > document.position) document.position = position;
    if (documents.size > 0) await eraser.refold(documents, wait);
    await eraseCopies(wait);
  }

  /** Writes documents, the user's own writes for `ownWrites`, and a checkpoint with these notes. */
  async #commit(
    changed: ReadonlySet<OpenDocument>,
    notes: CheckpointNotes,
    ownWrites: readonly RecordedEvent[],
    checkpoint: PendingCheckpoint,
    wait: Wait,
  ): Promise<void> {
    const documents = asHandlerFault(() =>
      Array.from(changed, (document) => closeDocument(document, this.plan.maxDocumentBytes)),
    );
    const sample = this.#notes.sample ?? documents.find(({ key }) => key.length <= SAMPLE_KEY_LENGTH)?.key;
    const newNotes = { ...this.#notes, ...notes, sample };
    const alongside =
      ownWrites.length === 0 ? undefined : (transaction: unknown) => this.#runOwnWrites(transaction, ownWrites);
    await this.plan.watchesStarted();
    await checkpoint.commit(newNotes, async ({ value, revision }) => {
      const written = await this.options.table
        .commit({ partition: this.#partition, documents, checkpoint: value, revision, alongside }, wait)
        .catch((error: unknown) => {
          const isTooLarge = isContrailError(error, "LIMIT_EXCEEDED") && error.full === false;
          throw isTooLarge || (alongside && isContrailError(error, "INVALID_INPUT")) ? new HandlerFault(error) : error;
        });
      if (!written) return undefined;
      for (const [index, document] of documents.entries())
        this.#cache.set({ ...document, revision: written.documents[index] as number });
      return written.revision;
    });
    this.#notes = newNotes;
  }

  async #open(
    keys: ReadonlySet<string>,
    checkpoint: PendingCheckpoint,
    wait: Wait,
  ): Promise<Map<string, OpenDocument>> {
    const open = new Map<string, OpenDocument>();
    const unknown: string[] = [];
    for (const key of keys) {
      const cached = this.#cache.get(key);
      open.set(
        key,
        cached ? openDocument(cached) : { key, value: undefined, position: START, retried: undefined, revision: 0 },
      );
      if (!cached && !this.#cache.isComplete) unknown.push(key);
    }
    if (unknown.length === 0) return open;
    const { table, rebuild } = this.options;
    const found = await table.read(unknown, wait);
    for (const stored of found) open.set(stored.key, openDocument(stored));
    // A document is also absent if the storage was wiped. Begun again from here, it would carry a position that makes
    // the rebuild pass over its earlier events. A wipe takes the checkpoint too.
    if (found.length === unknown.length) return open;
    await checkpoint.verifyPrevious(wait);
    const { sample } = this.#notes;
    if (sample !== undefined && open.get(sample)?.revision === 0) await rebuild("documents", wait);
    return open;
  }

  /** Documents that have later events than a dead letter go into `overtaken`, to be folded again in log order. */
  #apply(
    batch: readonly RoutedEvent<ViewRoute>[],
    open: ReadonlyMap<string, OpenDocument>,
    retry: DeadLetterRetry | undefined,
    overtaken: Map<string, OpenDocument>,
  ): Set<OpenDocument> {
    const changed = new Set<OpenDocument>();
    for (const { event, route } of batch) {
      const { keys } = route;
      for (const key of keys) {
        const document = open.get(key) as OpenDocument;
        if (hasEvent(document, event, retry !== undefined)) continue;
        if (retry?.outOfOrder === false && event.position < document.position) overtaken.set(key, document);
        // Documents that took parts of one event must not share them, in case a handler changes one in place.
        else
          document.value = applyEvent(this.plan.projection, document.value, keys.length > 1 ? copy(event) : event, key);
        if (retry) document.retried = [...(document.retried ?? []), event.position];
        if (event.position > document.position) document.position = event.position;
        changed.add(document);
      }
    }
    return changed;
  }

  async #runOwnWrites(transaction: unknown, events: readonly RecordedEvent[]): Promise<void> {
    const { watch } = this.options.assignment;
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
}

/** A dead letter comes out of order, so a later position says nothing about it. */
function hasEvent(document: OpenDocument, { position }: RecordedEvent, isDeadLetterRetry: boolean): boolean {
  if (!isDeadLetterRetry) return position <= document.position;
  return position === document.position || (document.retried?.includes(position) ?? false);
}

function forgottenIn(batch: readonly RoutedEvent<ViewRoute>[]): ForgottenPersons | undefined {
  const announcements = batch.map(({ event }) => event).filter(isErasure);
  const last = announcements.at(-1);
  const records = new Set(announcements.map(({ metadata }) => String(metadata.record)));
  return last && { records, position: last.position };
}

function asHandlerFault<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw new HandlerFault(error);
  }
}
