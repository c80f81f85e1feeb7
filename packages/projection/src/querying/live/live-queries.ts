import type { ViewQuery } from "@contrail-es/event";
import {
  compareDocuments,
  elementsOf,
  type Field,
  type KeyedDocument,
  matches,
  readField,
  requiredFilters,
  textOf,
} from "@contrail-es/query";
import { Notifier } from "@contrail-es/runtime";
import type { ChangeListener } from "../query-source.js";

/** A live query, as far as it takes to tell whether a change concerns it. */
export class OpenQuery {
  /** Its answer may have changed since it was last asked for. */
  isOutdated = true;
  readonly outdated = new Notifier();
  /** The last answer: the page, and the document after it, if there is one. */
  documents: readonly KeyedDocument[] = [];
  /** While it waits for an answer: the keys that have changed since it asked. */
  changedKeys: Set<string> | undefined;

  constructor(readonly query: ViewQuery) {}

  markOutdated(): void {
    this.isOutdated = true;
    this.outdated.notify();
  }

  /** Whether a document that is not in the answer would be there now. */
  wouldInclude(document: KeyedDocument): boolean {
    const { filter, order, limit } = this.query;
    if (document.value === undefined || !matches(filter, document.value)) return false;
    const last = this.changedKeys ? undefined : this.documents[limit - 1];
    return !last || compareDocuments(document, last, order) < 0;
  }
}

/** The live queries that need some fields to have certain values, by those values. */
interface Route {
  readonly fields: readonly { readonly field: Field; readonly isElement: boolean }[];
  readonly queries: Map<string, Set<OpenQuery>>;
}

/**
 * Tells each live query of a view when its answer may have changed: when a document in it is written, or another comes to
 * belong in it. Queries are filed by the values that they ask for, so a change costs nothing for those on other values.
 */
export class LiveQueries implements ChangeListener {
  readonly #all = new Set<OpenQuery>();
  readonly #asking = new Set<OpenQuery>();
  readonly #byDocument = new Map<string, Set<OpenQuery>>();
  readonly #routes = new Map<string, Route>();

  constructor(private readonly onNoneLeft: () => void) {}

  /** Gives the function that removes the query again. */
  add(open: OpenQuery): () => void {
    const { fields, values } = equalitiesOf(open.query);
    const name = JSON.stringify(fields);
    const route = this.#routes.get(name) ?? { fields, queries: new Map() };
    const addresses = addressesOf(values);
    this.#routes.set(name, route);
    for (const address of addresses) addTo(route.queries, address, open);
    this.#all.add(open);
    return () => {
      if (!this.#all.has(open)) return;
      this.endAsking(open, []);
      this.#all.delete(open);
      for (const address of addresses) removeFrom(route.queries, address, open);
      if (route.queries.size === 0 && this.#routes.get(name) === route) this.#routes.delete(name);
      if (this.#all.size === 0) this.onNoneLeft();
    };
  }

  /** Is called just before the query is asked. Whatever changes from now on makes its answer outdated. */
  beginAsking(open: OpenQuery): void {
    if (!this.#all.has(open)) return;
    open.isOutdated = false;
    open.changedKeys = new Set();
    this.#asking.add(open);
  }

  /** Is called with the answer, or with the one before if there is no new one. */
  endAsking(open: OpenQuery, documents: readonly KeyedDocument[]): void {
    if (!this.#all.has(open)) return;
    for (const { key } of open.documents) removeFrom(this.#byDocument, key, open);
    for (const { key } of documents) addTo(this.#byDocument, key, open);
    if (documents.some(({ key }) => open.changedKeys?.has(key))) open.markOutdated();
    open.documents = documents;
    open.changedKeys = undefined;
    this.#asking.delete(open);
  }

  changed(document: KeyedDocument): void {
    if (this.#all.size === 0) return;
    for (const open of this.#asking) open.changedKeys?.add(document.key);
    for (const open of this.#byDocument.get(document.key) ?? []) open.markOutdated();
    for (const { fields, queries } of this.#routes.values()) {
      const values = fields.map(({ field, isElement }) => {
        const value = readField(document.value, field);
        return isElement ? [...(elementsOf(value) ?? [])] : [value];
      });
      for (const address of addressesOf(values)) {
        for (const open of queries.get(address) ?? [])
          if (!open.isOutdated && open.wouldInclude(document)) open.markOutdated();
      }
    }
  }

  changedAll(): void {
    for (const open of this.#all) open.markOutdated();
  }
}

/** The fields that a query needs to have one value, at most one that may have several, and at most one array. */
function equalitiesOf({ filter }: ViewQuery): { fields: Route["fields"]; values: (readonly unknown[])[] } {
  const found = requiredFilters(filter).flatMap((one) => {
    if (one.op === "in") return { field: one.field, isElement: false, values: one.values };
    return one.op === "has" ? { field: one.field, isElement: true, values: [one.value] } : [];
  });
  const used = [
    ...found.filter(({ isElement, values }) => !isElement && values.length === 1),
    ...found.filter(({ values }) => values.length > 1).slice(0, 1),
    ...found.filter(({ isElement }) => isElement).slice(0, 1),
  ];
  return {
    fields: used.map(({ field, isElement }) => ({ field, isElement })),
    values: used.map(({ values }) => values),
  };
}

/** A text for each way to take one value from each list. Different values may share a text, but equal ones always do. */
function addressesOf(lists: readonly (readonly unknown[])[]): string[] {
  return lists.reduce<string[]>(
    (starts, values) => starts.flatMap((start) => values.map((value) => `${start} ${textOf(value)}`)),
    [""],
  );
}

function addTo(map: Map<string, Set<OpenQuery>>, key: string, open: OpenQuery): void {
  map.set(key, (map.get(key) ?? new Set<OpenQuery>()).add(open));
}

function removeFrom(map: Map<string, Set<OpenQuery>>, key: string, open: OpenQuery): void {
  const set = map.get(key);
  if (set?.delete(open) && set.size === 0) map.delete(key);
}
