import { type Position, type RecordedEvent, START, type StoredDocument, type ViewTable } from "@contrail-es/event";
import { ContrailError, copy, isContrailError, messageOf, type Wait } from "@contrail-es/runtime";
import {
  type CheckpointNotes,
  type DeadLetterRetry,
  type HandlerContext,
  HandlerFault,
  type HeldEffects,
  type PartitionAssignment,
  type PartitionSink,
  type PendingCheckpoint,
  type RoutedEvent,
  redactError,
  Superseded,
} from "@contrail-es/subscription";
import type { CompiledProjection } from "../definition/compiled-projection.js";
import { FiledEvents } from "../matching/filed-events.js";
import { Pacer } from "../matching/pacer.js";
import type { AffectedDocuments, Eraser, ForgottenPersons } from "../refolding/eraser.js";
import { checkNoLaterWrites, type LateEventContext, refoldWith } from "../refolding/late-events.js";
import { closeDocument, type OpenDocument } from "../storage/document.js";
import { asHandlerFault, BatchApplier } from "./apply-batch.js";
import { BatchWrite, CHUNK_DOCUMENTS, MAX_COMMIT_BYTES, MAX_COMMIT_DOCUMENTS, notesOnChunks } from "./batch-write.js";
import { HeldDocuments } from "./held-documents.js";
import { type CheckAbsent, PartitionDocuments } from "./partition-documents.js";
import { isErasure, type ViewRoute, viewRouter } from "./route-event.js";
import { WideChanges } from "./wide-changes.js";

// The sample's key goes into every checkpoint.
const SAMPLE_KEY_LENGTH = 200;

/** All that a view's partitions share. */
export interface ViewPlan {
  readonly projection: CompiledProjection;
  readonly inTransaction: ReadonlyMap<string, (transaction: unknown, event: RecordedEvent) => unknown>;
  readonly maxDocumentBytes: number;
  /** How much memory the documents may take that are changed but not yet written, in all partitions together. */
  readonly maxRebuildBytes: number;
  /** The storage commits documents and checkpoint atomically, and readers may rely on that. */
  readonly isTransactional: boolean;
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
  /** Each batch up to here is written by itself. It outlives the writer, which moves it when held documents fail. */
  readonly holdsAfter: { position: Position };
  /** Has the view built again, because storage has `lost` something. */
  rebuild(lost: string, wait: Wait): Promise<never>;
}

/** The events that are written together, and what they are written with. */
interface Batch {
  readonly events: readonly RoutedEvent<ViewRoute>[];
  readonly checkpoint: PendingCheckpoint;
  readonly retry?: DeadLetterRetry | undefined;
  readonly wait: Wait;
}

/** Persons to take out of the documents, and the documents that hold their data. */
type DueErasure = ForgottenPersons & AffectedDocuments;

/**
 * Applies one partition's events to its documents, exactly once. Partitions go by key, so a document has one writer
 * and sees rising positions; it records the last, and an event that comes again is passed over.
 */
export class ViewWriter implements PartitionSink<ViewRoute> {
  readonly route: (event: RecordedEvent) => ViewRoute | undefined;
  readonly initialNotes: CheckpointNotes;
  readonly held: HeldEffects;
  readonly #documents: PartitionDocuments;
  readonly #held: HeldDocuments;
  #heldThrough: Position = START;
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
    const { sample, usesWhere, begunThrough, begunLetters } = checkpoint;
    this.initialNotes = { erased, sample, retriedCount: options.retriedCount, usesWhere, begunThrough, begunLetters };
    this.#notes = this.initialNotes;
    const { indexes = [] } = plan.projection;
    this.#documents = new PartitionDocuments({ table: options.table, indexes, partition, partitions, isNew });
    const bytes = plan.maxRebuildBytes / partitions;
    const held = new HeldDocuments(
      plan.isTransactional
        ? { bytes: Math.min(bytes, MAX_COMMIT_BYTES), documents: MAX_COMMIT_DOCUMENTS }
        : { bytes, documents: Infinity },
    );
    this.#held = held;
    this.held = {
      get writes() {
        return held.size;
      },
      get events() {
        return held.events;
      },
      get isFull() {
        return held.isFull;
      },
      write: (checkpoint, wait) => this.#writeHeld(checkpoint, wait),
    };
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
      const due = await this.#dueFor(await erasure.eraser.announcedThrough(assignment.checkpoint.position, wait), wait);
      await this.#write({ events: [], checkpoint, wait }, due, { erased: !due?.isIncomplete });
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
    events: readonly RoutedEvent<ViewRoute>[],
    { signal }: HandlerContext,
    checkpoint: PendingCheckpoint,
    retry: DeadLetterRetry | undefined,
    mayHold = false,
  ): Promise<void> {
    const { erasure, late } = this.options;
    const wait = { timeoutMs: this.plan.timeoutMs, signal };
    const holds = mayHold && this.#canHold(events);
    if (this.#held.size > 0 && (!holds || this.#held.isFull)) await checkpoint.savePrevious(wait);
    if (holds) return this.#hold({ events, checkpoint, wait });
    const due = erasure && (await this.#dueFor(forgottenIn(events), wait));
    const notes = {
      ...(due?.isIncomplete && { erased: false }),
      ...(retry && { retriedCount: (this.#notes.retriedCount ?? 0) + 1 }),
    };
    try {
      await this.#write({ events, checkpoint, retry, wait }, due, notes);
    } catch (error) {
      const [{ event }] = events as [RoutedEvent<ViewRoute>];
      const isOneStoredEvent = events.at(-1)?.event.position === event.position;
      const isPartlyWritten =
        !retry && isOneStoredEvent && events.some(({ route }) => route.filter) && this.#hasBegun(event);
      if (!(error instanceof HandlerFault) || !isPartlyWritten) throw error;
      // Only a `HandlerFault` reaches `onError`, which could leave the event half applied.
      const reason = messageOf(late.personal ? redactError(error.error) : error.error);
      const message = `The event at position ${event.position} may be in some of its documents already, so it cannot be skipped or parked, but now it fails: ${reason} Fix the handler, or reset the view.`;
      throw new ContrailError("MISCONFIGURED", message);
    }
    if (retry) await late.irregular.noteRetried(retry.id, wait);
  }

  /** Matching and erasing look at what is stored, and the user's own writes need their batch's transaction. */
  #canHold(events: readonly RoutedEvent<ViewRoute>[]): boolean {
    const [{ event: first }] = events as [RoutedEvent<ViewRoute>];
    if (first.position <= this.options.holdsAfter.position || this.#notes.begunThrough !== undefined) return false;
    return events.every(({ route }) => route.keys.length > 0 && !route.runsInTransaction);
  }

  /** Applies a batch in memory: all of it, or none if it fails. */
  async #hold({ events, checkpoint, wait }: Batch): Promise<void> {
    const { projection, maxDocumentBytes } = this.plan;
    const open = await this.#documents.openOver(this.#held, events, this.#absenceCheck(checkpoint), wait);
    const changed = new BatchApplier(projection, undefined, false).byKey(events, open);
    const closed = asHandlerFault(() => [...changed].map((document) => closeDocument(document, maxDocumentBytes)));
    this.#held.add(closed, events.length);
    this.#heldThrough = (events.at(-1) as RoutedEvent<ViewRoute>).event.position;
  }

  /** Only the last chunk moves the checkpoint. The others confirm that no other process has taken over. */
  async #writeHeld(checkpoint: PendingCheckpoint, wait: Wait): Promise<void> {
    const { isTransactional } = this.plan;
    const documents = this.#held.take();
    const pacer = new Pacer(wait);
    try {
      // Without a transaction, documents are stored before the checkpoint's guard can fail.
      if (!isTransactional) await checkpoint.verifyPrevious(wait);
      do {
        wait.signal?.throwIfAborted();
        if (pacer.isDue) await pacer.pause();
        const chunk = documents.splice(0, isTransactional ? documents.length : CHUNK_DOCUMENTS);
        await this.#commit(
          { checkpoint: documents.length > 0 ? checkpoint.stored() : checkpoint, wait },
          chunk,
          [],
          {},
          true,
        );
      } while (documents.length > 0);
    } catch (error) {
      // Storage has refused a document, or perhaps a transaction of this size. Batch by batch, the cause can be found.
      if (error instanceof HandlerFault || isTransactional) this.options.holdsAfter.position = this.#heldThrough;
      throw error instanceof HandlerFault ? new Superseded() : error;
    }
  }

  async #dueFor(persons: ForgottenPersons | undefined, wait: Wait): Promise<DueErasure | undefined> {
    const { erasure } = this.options;
    return erasure && persons && { ...persons, ...(await erasure.eraser.findAffected(persons, wait)) };
  }

  /** Applies a batch and an erasure, and stores the result with a checkpoint that has these notes. */
  async #write(batch: Batch, due: DueErasure | undefined, notes: CheckpointNotes): Promise<void> {
    const { events, retry, wait } = batch;
    const { erasure, late, assignment } = this.options;
    const { projection, maxDocumentBytes } = this.plan;
    const reached = later(assignment.reached().position, events.at(-1)?.event.position);
    const checkAbsent = this.#absenceCheck(batch.checkpoint);
    const toErase = due && !due.mayBeAny ? [...due.keys] : [];
    const keys = new Set([...toErase, ...events.flatMap(({ route }) => route.keys)]);
    const open = await this.#documents.open(keys, checkAbsent, wait);
    const ownWrites = await this.#ownWritesIn(batch);

    const filed = events.some(({ route }) => route.filter) ? new FiledEvents(events) : undefined;
    // Older code must be shut out before any document has such an event, and a commit writes its checkpoint last.
    if ((filed || due?.mayBeAny) && !this.#notes.usesWhere)
      await this.#commit(batch, [], [], { usesWhere: true }, false);
    const isLateWhere = filed !== undefined && retry?.outOfOrder === false;
    const applier = new BatchApplier(projection, retry, this.#notes.usesWhere === true);
    const changed = filed
      ? await applier.byDocument(filed, isLateWhere ? [] : open.values(), wait)
      : applier.byKey(events, open);
    const refoldLate = (documents: ReadonlyMap<string, OpenDocument>): Promise<void> =>
      refoldWith(
        late,
        events.map(({ event }) => event),
        documents,
        reached,
        wait,
      );
    const erase = async (documents: ReadonlyMap<string, OpenDocument>): Promise<void> => {
      for (const document of documents.values()) document.position = later(document.position, due?.position);
      await erasure?.eraser.refold(documents, reached, wait);
    };
    if (applier.overtaken.size > 0) await refoldLate(applier.overtaken);
    if (toErase.length > 0) await erase(new Map(toErase.map((key) => [key, open.get(key) as OpenDocument])));
    for (const key of toErase) changed.add(open.get(key) as OpenDocument);

    const closed = asHandlerFault(() => Array.from(changed, (document) => closeDocument(document, maxDocumentBytes)));
    const write = new BatchWrite(closed, ownWrites, (documents, own, isLast) => {
      const progress = notesOnChunks(this.#notes, retry, events.at(-1)?.event.position, isLast);
      return this.#commit(batch, documents, own, isLast ? { ...progress, ...notes } : progress, isLast);
    });
    const { partitions } = assignment.registration;
    const wide = new WideChanges({
      documents: this.#documents,
      log: late,
      checkAbsent,
      partitions,
      maxDocumentBytes,
      wait,
    });
    if (isLateWhere) await write.addAllOrNone(() => wide.ofLateEvents(events, refoldLate));
    else if (filed) await write.addAllOrNone(() => wide.ofMatches(filed, applier, keys));
    if (due?.mayBeAny) await write.writeInChunks(wide.ofErasure(reached, erase));
    if (due) await erasure?.eraseCopies(wait);
    await write.finish();
  }

  /** The events whose `inTransaction` handlers this partition has yet to run. */
  async #ownWritesIn({ events, retry, wait }: Batch): Promise<RecordedEvent[]> {
    if (retry && this.#notes.begunLetters?.includes(retry.id)) return [];
    const ownWrites = events
      .filter(({ event, route }) => route.runsInTransaction && (retry || !this.#hasBegun(event)))
      .map(({ event }) => copy(event));
    if (retry?.outOfOrder === false && ownWrites.length > 0)
      await checkNoLaterWrites(this.options.late, ownWrites, wait);
    return ownWrites;
  }

  /** Whether the first chunk of an event's batch, and so the user's own writes for it, are stored. */
  #hasBegun({ position }: RecordedEvent): boolean {
    return position <= (this.#notes.begunThrough ?? START);
  }

  /** Writes documents, the user's own writes for `ownWrites`, and a checkpoint with these notes. */
  async #commit(
    { checkpoint, wait }: Pick<Batch, "checkpoint" | "wait">,
    documents: readonly StoredDocument[],
    ownWrites: readonly RecordedEvent[],
    notes: CheckpointNotes,
    isLast: boolean,
  ): Promise<void> {
    const sample = this.#notes.sample ?? documents.find(({ key }) => key.length <= SAMPLE_KEY_LENGTH)?.key;
    const newNotes = { ...this.#notes, ...notes, sample };
    const alongside =
      ownWrites.length === 0 ? undefined : (transaction: unknown) => this.#runOwnWrites(transaction, ownWrites);
    await this.plan.watchesStarted();
    await (isLast ? checkpoint : checkpoint.unmoved()).commit(newNotes, async ({ value, revision }) => {
      const written = await this.options.table
        .commit({ partition: this.#partition, documents, checkpoint: value, revision, alongside }, wait)
        .catch((error: unknown) => {
          const isTooLarge = isContrailError(error, "LIMIT_EXCEEDED") && error.full === false;
          throw isTooLarge || (alongside && isContrailError(error, "INVALID_INPUT")) ? new HandlerFault(error) : error;
        });
      if (!written) return undefined;
      for (const [index, document] of documents.entries())
        this.#documents.remember({ ...document, revision: written.documents[index] as number });
      return written.revision;
    });
    this.#notes = newNotes;
  }

  /**
   * A document is also absent if the storage was wiped. Begun again from here, it would carry a position that makes the
   * rebuild pass over its earlier events. A wipe takes the checkpoint too.
   */
  #absenceCheck(checkpoint: PendingCheckpoint): CheckAbsent {
    return async (group, wait) => {
      await checkpoint.verifyPrevious(wait);
      const { sample } = this.#notes;
      if (sample !== undefined && group.has(sample) && !group.get(sample))
        await this.options.rebuild("documents", wait);
    };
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

function forgottenIn(batch: readonly RoutedEvent<ViewRoute>[]): ForgottenPersons | undefined {
  const announcements = batch.map(({ event }) => event).filter(isErasure);
  const last = announcements.at(-1);
  const records = new Set(announcements.map(({ metadata }) => String(metadata.record)));
  return last && { records, position: last.position };
}

function later(position: Position, other: Position = START): Position {
  return other > position ? other : position;
}
