import type { Position, StoredDocument } from "@contrail-es/event";
import type { Wait } from "@contrail-es/runtime";
import type { FiledEvents, TargetedEvent } from "../matching/filed-events.js";
import { Pacer } from "../matching/pacer.js";
import type { RefoldContext } from "../refolding/refold.js";
import { keysInLog, type RefoldGroup, refoldGroups } from "../refolding/refold-partition.js";
import { closeDocument, type OpenDocument, openOrBegin } from "../storage/document.js";
import { asHandlerFault, type BatchApplier } from "./apply-batch.js";
import type { CheckAbsent, PartitionDocuments } from "./partition-documents.js";

/** What the changes are made with. */
export interface WideChangesOptions {
  readonly documents: PartitionDocuments;
  readonly log: RefoldContext;
  readonly checkAbsent: CheckAbsent;
  readonly partitions: number;
  readonly maxDocumentBytes: number;
  readonly wait: Wait;
}

type Refold = (documents: ReadonlyMap<string, OpenDocument>) => Promise<void>;

/** Makes the changes that may reach any number of a partition's documents, a group at a time. It writes nothing. */
export class WideChanges {
  constructor(private readonly options: WideChangesOptions) {}

  /** The documents that a batch changes through its `{ where }` events alone, and so not those that it has `named`. */
  async *ofMatches(
    events: FiledEvents,
    applier: BatchApplier,
    named: ReadonlySet<string>,
  ): AsyncGenerator<StoredDocument[]> {
    const { documents, checkAbsent, wait } = this.options;
    const pacer = new Pacer(wait);
    // A document that meets none of the filters as it is stored is changed by none, so it meets none later either.
    const keys = documents.find(events.filters, (document) => applier.reaches(events, document), wait);
    for await (const group of documents.inGroups(keys, checkAbsent, wait)) {
      const open = [...group].flatMap(([key, stored]) => (named.has(key) ? [] : openOrBegin(key, stored)));
      yield await this.#close(await applier.byDocument(events, open, wait));
      if (pacer.isDue) await pacer.pause();
    }
  }

  /** The documents that a dead letter changes. What its `where` matched then shows only when all are folded again. */
  async *ofLateEvents(events: readonly TargetedEvent[], refold: Refold): AsyncGenerator<StoredDocument[]> {
    const positions = events.map(({ event }) => event.position);
    const wasReached = ({ retried }: OpenDocument): boolean => positions.some((one) => retried?.includes(one));
    for await (const { open } of this.#allDocuments(positions.at(-1) as Position)) {
      await refold(open);
      yield await this.#close([...open.values()].filter(wasReached));
    }
  }

  /** The documents that come out differently when all are folded again. */
  async *ofErasure(reached: Position, refold: Refold): AsyncGenerator<StoredDocument[]> {
    for await (const { open, stored } of this.#allDocuments(reached)) {
      await refold(open);
      const differs = ({ key, json, notes }: StoredDocument): boolean =>
        json !== stored.get(key)?.json || notes !== stored.get(key)?.notes;
      yield await this.#close(open.values(), differs);
    }
  }

  #allDocuments(through: Position): AsyncIterable<RefoldGroup> {
    const { documents, log, checkAbsent, partitions, wait } = this.options;
    return refoldGroups(documents.inGroups(keysInLog(log, through, partitions, wait), checkAbsent, wait), partitions);
  }

  async #close(
    documents: Iterable<OpenDocument>,
    isWanted: (document: StoredDocument) => boolean = () => true,
  ): Promise<StoredDocument[]> {
    const { maxDocumentBytes, wait } = this.options;
    const pacer = new Pacer(wait);
    const closed: StoredDocument[] = [];
    for (const document of documents) {
      const stored = asHandlerFault(() => closeDocument(document, maxDocumentBytes));
      if (isWanted(stored)) closed.push(stored);
      if (pacer.isDue) await pacer.pause();
    }
    return closed;
  }
}
