import assert from "node:assert/strict";
import { inspect } from "node:util";
import { positionAt, type StoredDocument, type ViewQuery, type ViewStorage, type ViewTable } from "@contrail-es/event";
import {
  compareDocuments,
  filterFrom,
  indexesFrom,
  type KeyedDocument,
  matches,
  orderFrom,
  PageCollector,
  placeOf,
} from "@contrail-es/query";
import { encodeRecord, flatten, newId } from "@contrail-es/runtime";
import { CONDITIONS, DOCUMENTS, INDEXES, ORDERS } from "./query-samples.js";
import { write } from "./view-storage-cases.js";

const wait = { timeoutMs: 10_000 };
const VIEW = { namespace: "conformance", name: "queried", version: 1 };

/** A table, and what it must hold. */
class QueriedTable {
  indexes: ViewQuery["indexes"] = [];
  readonly #written = new Map<string, KeyedDocument & { readonly stored: StoredDocument }>();

  constructor(readonly table: ViewTable<unknown>) {}

  get documents(): KeyedDocument[] {
    return [...this.#written.values()].filter(({ value }) => value !== undefined);
  }

  /** Sets documents by key, or deletes them with `undefined`. */
  async put(documents: Iterable<readonly [string, unknown]>, partition = 0): Promise<void> {
    const values = new Map(documents);
    const batch = [...values].map(([key, value]): StoredDocument => {
      const { json, types } =
        value === undefined ? { json: undefined, types: undefined } : flatten(value, String, true);
      const revision = this.#written.get(key)?.stored.revision ?? 0;
      const notes = types && encodeRecord({ types });
      return { key, json: JSON.stringify(json), notes, position: positionAt(1, 0), revision };
    });
    for (const stored of await write(this.table, batch, partition))
      this.#written.set(stored.key, { key: stored.key, value: values.get(stored.key), stored });
    if (!this.table.query || !this.table.count) await this.#assertListed();
  }

  /** Contrail answers for a table that cannot by reading all of `list`, so that must give each document as it is. */
  async #assertListed(): Promise<void> {
    const listed: StoredDocument[] = [];
    let cursor: string | undefined;
    do {
      const page = await this.table.list({ cursor, limit: 50 }, wait);
      listed.push(...page.documents.map((stored) => ({ ...stored })));
      cursor = page.cursor;
    } while (cursor !== undefined);
    const written = [...this.#written.values()].flatMap(({ stored }) => (stored.json === undefined ? [] : stored));
    const byKey = (a: StoredDocument, b: StoredDocument): number => (a.key < b.key ? -1 : 1);
    assert.deepEqual(listed.sort(byKey), written.sort(byKey));
  }

  /** Compares the table's answers with those of Contrail's own filter and sort. */
  async assertAnswers(where: object, orderBy: object = {}, limit = 1_000, after?: KeyedDocument): Promise<void> {
    const { table, indexes, documents } = this;
    const [filter, order] = [filterFrom(where), orderFrom(orderBy)];
    const query = { filter, order, startAfter: after && placeOf(after, order), limit, indexes };
    const asked = show({ where, orderBy, limit, startAfter: query.startAfter });
    if (table.query) {
      const collector = new PageCollector(query);
      for (const document of documents) collector.offer(document);
      const keys = collector.first().map(({ key }) => key);
      const found = (await table.query(query, wait)).documents;
      const foundKeys = found.map(({ key }) => key);
      assert.deepEqual(foundKeys, keys, `The query ${asked} gave ${show(foundKeys)}, and must give ${show(keys)}.`);
      for (const stored of found) assert.deepEqual({ ...stored }, this.#written.get(stored.key)?.stored);
    }
    if (table.count && !after) {
      const expected = documents.filter(({ value }) => matches(filter, value)).length;
      const { count } = await table.count({ filter, indexes }, wait);
      assert.equal(count, expected, `The count of ${show(where)} is ${show(count)}, and must be ${expected}.`);
    }
  }
}

function show(value: unknown): string {
  return inspect(value, { depth: 5, maxStringLength: 40, breakLength: Infinity, compact: true });
}

/** Makes a case that gets a table with the sample documents. */
function withDocuments(
  check: (queried: QueriedTable, storage: ViewStorage<unknown>) => Promise<void>,
): (storage: ViewStorage<unknown>) => Promise<void> {
  return async (storage) => {
    const queried = new QueriedTable(await storage.open(VIEW, newId(), wait));
    await queried.put(DOCUMENTS);
    await check(queried, storage);
  };
}

async function assertPages(queried: QueriedTable, step: number): Promise<void> {
  for (const [offset, orderBy] of ORDERS.entries()) {
    const order = orderFrom(orderBy);
    const sorted = queried.documents.sort((a, b) => compareDocuments(a, b, order));
    // The filter may change from page to page, so the place need not be that of a match.
    for (let at = offset % step; at < sorted.length; at += step)
      await queried.assertAnswers(at % 5 === 0 ? { group: 1 } : {}, orderBy, 3, sorted[at]);
  }
}

/** The contract of the optional methods `query`, `count` and `createIndexes`, case by case. */
export const QUERY_CASES: Record<string, (storage: ViewStorage<unknown>) => Promise<void>> = {
  "values of every kind come in the one order, and ties go by key": withDocuments(async (queried) => {
    for (const orderBy of ORDERS) for (const limit of [1, 1_000]) await queried.assertAnswers({}, orderBy, limit);
  }),

  "each condition matches just the documents that it should": withDocuments(async (queried) => {
    for (const where of CONDITIONS) await queried.assertAnswers(where);
  }),

  "a page starts after any place in the order": withDocuments((queried) => assertPages(queried, 6)),

  "an answer reflects every commit, and has no deleted document and nothing of another build": withDocuments(
    async (queried, storage) => {
      await queried.assertAnswers({ v: 1 });
      await new QueriedTable(await storage.open(VIEW, newId(), wait)).put([["other", { v: 1 }]]);
      await queried.put(Object.entries({ a: undefined, A: { v: 2 }, added: { v: 1 } }), 1);
      for (const where of [{}, { v: 1 }, { v: { not: 1 } }]) await queried.assertAnswers(where);
    },
  ),

  "an index changes no answer, before it is made or after, and refuses no document": withDocuments(async (queried) => {
    const { table } = queried;
    queried.indexes = indexesFrom(INDEXES);
    for (const orderBy of ORDERS) await queried.assertAnswers({ group: 1 }, orderBy);
    const entries = [...DOCUMENTS];
    const shifted = (by: number): [string, unknown][] =>
      entries.map(([key], at) => [key, entries[(at + by) % entries.length]?.[1]]);
    const creating = [queried.indexes, queried.indexes, queried.indexes.slice(1)];
    await Promise.all([queried.put(shifted(1)), ...creating.map((indexes) => table.createIndexes?.(indexes, wait))]);
    await queried.put(shifted(2).filter((_, at) => at % 2 === 0));
    for (const orderBy of ORDERS) await queried.assertAnswers({}, orderBy);
    for (const [at, where] of CONDITIONS.entries())
      if (at % 5 === 0) await queried.assertAnswers(where, ORDERS[at % ORDERS.length]);
    await assertPages(queried, 17);
  }),
};
