import type { StoredDocument, ViewFilter } from "@contrail-es/event";
import { type Field, nameOf } from "@contrail-es/query";
import { openDocument } from "../storage/document.js";
import { requiredTerms, type Term, termsIn, textsAt } from "./terms.js";

const INDEX_BYTES = 32 * 1024 * 1024;
const ENTRY_BYTES = 64;
const SET_BYTES = 200;
// Each field slows every write, and the names of fields may come from events.
const MAX_FIELDS = 8;

/** Most values are in one document, whose key then needs no set. */
type Keys = string | Set<string>;

/**
 * The keys of one partition's documents, by the values in the fields that `{ where }` events have asked about. It may
 * list a document under a value that it no longer has. Once it outgrows its memory it is given up, and finds nothing.
 */
export class KeyIndex {
  readonly #fields = new Map<string, { readonly field: Field; readonly byText: Map<string, Keys> }>();
  #bytesLeft: number;

  /** All the partitions of a view share one budget of memory. */
  constructor(partitions: number) {
    this.#bytesLeft = INDEX_BYTES / partitions;
  }

  get isGivenUp(): boolean {
    return this.#bytesLeft < 0;
  }

  /** The fields that it should take on to serve these filters. None, if it could not serve them even then. */
  fieldsLackingFor(filters: readonly ViewFilter[]): Field[] {
    if (this.isGivenUp || !filters.every((filter) => requiredTerms(filter, () => 0))) return [];
    const terms = filters.flatMap(termsIn).filter(({ name }) => !this.#fields.has(name));
    const fields = new Map(terms.map(({ name, field }) => [name, field]));
    return this.#fields.size + fields.size > MAX_FIELDS ? [] : [...fields.values()];
  }

  /** Takes on more fields, from a scan of all the partition's documents. */
  async extend(fields: readonly Field[], scan: AsyncIterable<readonly StoredDocument[]>): Promise<void> {
    for (const field of fields) this.#fields.set(nameOf(field), { field, byText: new Map() });
    for await (const documents of scan) {
      for (const document of documents) this.add(document);
      if (this.isGivenUp) return;
    }
  }

  /** The keys of all documents that may meet one of the filters, or `undefined` if it cannot tell. */
  lookUp(filters: readonly ViewFilter[]): Set<string> | undefined {
    const found = new Set<Keys>();
    const keysOf = ({ name, text }: Term): Keys | undefined => this.#fields.get(name)?.byText.get(text);
    const costOf = (term: Term): number =>
      this.#fields.has(term.name) ? sizeOf(keysOf(term)) : Number.MAX_SAFE_INTEGER;
    for (const filter of filters) {
      const terms = requiredTerms(filter, costOf);
      if (!terms?.every(({ name }) => this.#fields.has(name))) return undefined;
      for (const keys of terms.map(keysOf)) if (keys !== undefined) found.add(keys);
    }
    return new Set([...found].flatMap((keys) => (typeof keys === "string" ? keys : [...keys])));
  }

  add(document: StoredDocument): void {
    const { key } = document;
    this.#eachTerm(document, (byText, text) => {
      const keys = byText.get(text);
      if (keys === key || (typeof keys === "object" && keys.has(key))) return;
      if (keys === undefined) byText.set(text, key);
      else if (typeof keys === "string") byText.set(text, new Set([keys, key]));
      else keys.add(key);
      this.#bytesLeft -= ENTRY_BYTES + key.length;
      if (typeof keys !== "object") this.#bytesLeft -= keys === undefined ? text.length : SET_BYTES;
    });
    if (this.isGivenUp) this.#fields.clear();
  }

  remove(document: StoredDocument): void {
    const { key } = document;
    this.#eachTerm(document, (byText, text) => {
      const keys = byText.get(text);
      if (typeof keys === "object" ? !keys.delete(key) : keys !== key) return;
      this.#bytesLeft += ENTRY_BYTES + key.length;
      if (typeof keys === "object" && keys.size > 0) return;
      byText.delete(text);
      this.#bytesLeft += text.length + (typeof keys === "object" ? SET_BYTES : 0);
    });
  }

  #eachTerm(document: StoredDocument, visit: (byText: Map<string, Keys>, text: string) => void): void {
    if (this.#fields.size === 0) return;
    const { value } = openDocument(document);
    for (const { field, byText } of this.#fields.values())
      for (const text of textsAt(value, field)) visit(byText, text);
  }
}

function sizeOf(keys: Keys | undefined): number {
  return typeof keys === "string" ? 1 : (keys?.size ?? 0);
}
