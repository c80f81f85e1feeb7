import type { Position, StoredDocument, ViewFilter, ViewQuery, ViewTable } from "@contrail-es/event";
import { type Index, type KeyedDocument, matches, PageCollector } from "@contrail-es/query";
import { ContrailError, sleep, type Wait, withoutContext, withTimeout } from "@contrail-es/runtime";
import { checkpointFrom, partitionOf, type Registration } from "@contrail-es/subscription";
import { type OpenDocument, openDocument } from "../storage/document.js";
import type { ChangeListener, CountAnswer, PageAnswer, Positions, QuerySource } from "./query-source.js";

const LIST_PAGE = 1_000;
// Without a pause, a watch that keeps failing would have each live query read the storage in a tight loop.
const AFTER_WATCH_MS = 100;

/** What a source that asks the storage works with. */
export interface StorageSourceOptions {
  readonly name: string;
  readonly registration: Registration;
  readonly table: ViewTable<unknown>;
  readonly indexes: readonly Index[];
  readonly timeoutMs: number;
  readonly listener: ChangeListener;
}

/** Has the storage answer each query. A storage that cannot is read through `list`, from end to end. */
export class StorageSource implements QuerySource {
  hasEnded = false;
  readonly mayGoBack = true;
  #watch: { readonly started: Promise<unknown>; readonly ending: AbortController } | undefined;

  constructor(private readonly options: StorageSourceOptions) {}

  refresh(): undefined {}

  lowerBounds(wait: Wait): Promise<Position[]> {
    const { name, registration, table } = this.options;
    const read = async (partition: number): Promise<Position> =>
      checkpointFrom(await table.readCheckpoint(partition, wait), registration, name).position;
    return Promise.all(Array.from({ length: registration.partitions }, (_, partition) => read(partition)));
  }

  async upperBounds(documents: readonly KeyedDocument[], wait: Wait): Promise<Positions> {
    const positions = await this.lowerBounds(wait);
    // A storage without transactions writes documents before their checkpoint.
    for (const { key, position } of documents as readonly OpenDocument[]) {
      const partition = partitionOf(key, positions.length);
      if (position > (positions[partition] as Position)) positions[partition] = position;
    }
    return positions;
  }

  async page(query: ViewQuery, wait: Wait): Promise<PageAnswer> {
    const { table } = this.options;
    if (table.query) {
      const { documents, examined } = await table.query(query, wait);
      return { documents: documents.map(openDocument), examined };
    }
    const collector = new PageCollector(query);
    await this.#scan((document) => collector.offer(document), wait);
    return { documents: collector.first() };
  }

  async count(filter: ViewFilter, wait: Wait): Promise<CountAnswer> {
    const { table, indexes } = this.options;
    if (table.count) return table.count({ filter, indexes }, wait);
    let count = 0;
    await this.#scan(({ value }) => matches(filter, value) && ++count, wait);
    return { count };
  }

  async reportChanges(wait: Wait): Promise<void> {
    this.#watch ??= withoutContext(() => this.#startWatch());
    const late = (): Error =>
      new ContrailError("TIMEOUT", `The storage of ${this.options.name} did not answer in time.`);
    await withTimeout(this.#watch.started, wait, late);
  }

  stopReporting(): void {
    this.#watch?.ending.abort();
    this.#watch = undefined;
  }

  end(): void {
    this.hasEnded = true;
    this.stopReporting();
  }

  /** All the live queries of the view share this one watch. If it fails, each asks again, and so starts the next. */
  #startWatch(): { started: Promise<unknown>; ending: AbortController } {
    const { table, timeoutMs, listener } = this.options;
    const ending = new AbortController();
    const started = (async () => table.watch(false, { timeoutMs, signal: ending.signal }))();
    const report = async (batches: AsyncIterable<readonly StoredDocument[]>): Promise<void> => {
      for await (const documents of batches) for (const stored of documents) listener.changed(openDocument(stored));
    };
    const ended = (): void => {
      if (ending.signal.aborted) return;
      this.stopReporting();
      listener.changedAll();
    };
    const pause = (): Promise<void> => sleep(AFTER_WATCH_MS, ending.signal);
    started.then(report).then(pause, pause).then(ended, ended);
    return { started, ending };
  }

  async #scan(visit: (document: OpenDocument) => unknown, wait: Wait): Promise<void> {
    let cursor: string | undefined;
    do {
      const page = await this.options.table.list({ cursor, limit: LIST_PAGE }, wait);
      for (const stored of page.documents) visit(openDocument(stored));
      cursor = page.cursor;
    } while (cursor !== undefined);
  }
}
