import { type Position, type RecordedEvent, START } from "@contrail-es/event";
import { copy, type Wait } from "@contrail-es/runtime";
import { type DeadLetterRetry, HandlerFault } from "@contrail-es/subscription";
import { applyEvent, type CompiledProjection } from "../definition/compiled-projection.js";
import type { FiledEvents, TargetedEvent } from "../matching/filed-events.js";
import { Pacer } from "../matching/pacer.js";
import type { OpenDocument } from "../storage/document.js";

/** Applies the events of one batch to open documents, and passes over those that a document has had. */
export class BatchApplier {
  /** Documents that a dead letter comes too late for, and that must be folded again in log order. */
  readonly overtaken = new Map<string, OpenDocument>();
  /**
   * The retired event of which each document last took a part here. The parts share a position, and a document takes them
   * all before it is stored, so the position alone marks a repeat only if it came from storage.
   */
  readonly #lastSplit = new WeakMap<OpenDocument, Position>();

  /** With `usesWhere` every dead letter comes too late, since it may change what later `{ where }` events match. */
  constructor(
    private readonly projection: CompiledProjection,
    private readonly retry: DeadLetterRetry | undefined,
    private readonly usesWhere: boolean,
  ) {}

  /** Applies events that all name their keys, and gives the documents that they changed. */
  byKey(batch: readonly TargetedEvent[], open: ReadonlyMap<string, OpenDocument>): Set<OpenDocument> {
    const changed = new Set<OpenDocument>();
    asHandlerFault(() => {
      for (const { event, route } of batch) {
        for (const key of route.keys) {
          const document = open.get(key) as OpenDocument;
          if (this.#apply(document, event, route.keys.length > 1)) changed.add(document);
        }
      }
    });
    return changed;
  }

  /** Takes each document through all the events, and gives those that they changed. */
  async byDocument(events: FiledEvents, documents: Iterable<OpenDocument>, wait: Wait): Promise<Set<OpenDocument>> {
    const changed = new Set<OpenDocument>();
    const pacer = new Pacer(wait);
    for (const document of documents) {
      for (const { event } of this.#eventsFor(events, document)) {
        if (asHandlerFault(() => this.#apply(document, event, true))) changed.add(document);
        if (pacer.isDue) await pacer.pause();
      }
    }
    return changed;
  }

  /** Whether any of the events goes to a document. */
  reaches(events: FiledEvents, document: OpenDocument): boolean {
    return !this.#eventsFor(events, document).next().done;
  }

  #eventsFor(events: FiledEvents, document: OpenDocument): Generator<TargetedEvent> {
    return events.eventsFor(document, this.retry ? START : document.position);
  }

  #apply(document: OpenDocument, event: RecordedEvent, isShared: boolean): boolean {
    const { projection, retry } = this;
    const { key } = document;
    const isFurtherPart = event.part !== undefined && this.#lastSplit.get(document) === event.position;
    if (!isFurtherPart && hasEvent(document, event, retry !== undefined)) return false;
    if (event.part !== undefined) this.#lastSplit.set(document, event.position);
    if (retry?.outOfOrder === false && (this.usesWhere || event.position < document.position))
      this.overtaken.set(key, document);
    // Documents that took parts of one event must not share them, in case a handler changes one in place.
    else document.value = applyEvent(projection, document.value, isShared ? copy(event) : event, key);
    if (retry && !isFurtherPart) document.retried = [...(document.retried ?? []), event.position];
    if (event.position > document.position) document.position = event.position;
    return true;
  }
}

/** A dead letter comes out of order, so a later position says nothing about it. */
function hasEvent(document: OpenDocument, { position }: RecordedEvent, isDeadLetterRetry: boolean): boolean {
  if (!isDeadLetterRetry) return position <= document.position;
  return position === document.position || (document.retried?.includes(position) ?? false);
}

/** Blames the events for whatever `work` throws. */
export function asHandlerFault<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw new HandlerFault(error);
  }
}
