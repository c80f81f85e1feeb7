import type { Field } from "../fields.js";
import { elementsOf, readField } from "../fields.js";
import { compareStrings, compareValues, KINDS, kindOfValue, STAND_INS } from "../ordering/compare.js";
import type { KeyedDocument } from "../ordering/order.js";
import type { Index } from "./indexes-from.js";
import { type SortedMap, sortedMap } from "./sorted-map.js";

// Most groups are small, and a B-tree for each would take more memory than the documents.
const MAX_UNSORTED = 16;
const OTHER = Object.freeze({});

/** The documents that agree in the first fields of an index: one, a few in no order, or many in a branch. */
export type Group = KeyedDocument | KeyedDocument[] | Branch;

/** Many documents, grouped by the next field of the index, or by key after the last field. */
export class Branch {
  size = 0;
  /** The documents whose field is an array or a set are here as well, once for each element. */
  byElement: SortedMap<unknown, Group> | undefined;

  constructor(readonly byValue: SortedMap<unknown, Group>) {}
}

/** How many documents a group has. */
export function sizeOfGroup(group: Group | undefined): number {
  if (group instanceof Branch) return group.size;
  return Array.isArray(group) ? group.length : group ? 1 : 0;
}

/** What stands for a field's value in a branch. */
export function branchKeyOf(value: unknown): unknown {
  const kind = kindOfValue(value);
  if (kind === KINDS.missing) return STAND_INS.missing;
  return kind === KINDS.notANumber ? STAND_INS.notANumber : kind === KINDS.other ? OTHER : value;
}

/**
 * An index in memory, as one level of B-trees for each field. So a query can go through each field in its own direction,
 * and still finds ties in the order of their keys.
 */
export class IndexTree {
  readonly root: Branch;

  constructor(readonly fields: Index) {
    this.root = this.#branchAt(0);
  }

  /** The document must not be in the index yet. */
  add(document: KeyedDocument): void {
    this.#add(this.root, document, 0, true);
  }

  /** The document must be the very object that was added. */
  remove(document: KeyedDocument): void {
    this.#remove(this.root, document, 0, true);
  }

  #branchAt(depth: number): Branch {
    const compare = depth === this.fields.length ? (compareStrings as typeof compareValues) : compareValues;
    return new Branch(sortedMap(compare));
  }

  /** Below an element of one array, later arrays count as plain values. Otherwise their entries would multiply. */
  #add(branch: Branch, document: KeyedDocument, depth: number, byElements: boolean): void {
    branch.size++;
    if (depth === this.fields.length) return void branch.byValue.set(document.key, document);
    const value = readField(document.value, this.fields[depth] as Field);
    this.#addTo(branch.byValue, branchKeyOf(value), document, depth + 1, byElements);
    if (!byElements || typeof value !== "object") return;
    for (const element of distinctElementsOf(value)) {
      branch.byElement ??= sortedMap(compareValues);
      this.#addTo(branch.byElement, element, document, depth + 1, false);
    }
  }

  #addTo(
    groups: SortedMap<unknown, Group>,
    key: unknown,
    document: KeyedDocument,
    depth: number,
    byElements: boolean,
  ): void {
    const group = groups.get(key);
    if (group === undefined) groups.set(key, document);
    else if (group instanceof Branch) this.#add(group, document, depth, byElements);
    else if (!Array.isArray(group)) groups.set(key, [group, document]);
    else if (group.push(document) > MAX_UNSORTED) {
      const branch = this.#branchAt(depth);
      for (const member of group) this.#add(branch, member, depth, byElements);
      groups.set(key, branch);
    }
  }

  #remove(branch: Branch, document: KeyedDocument, depth: number, byElements: boolean): void {
    branch.size--;
    if (depth === this.fields.length) return void branch.byValue.delete(document.key);
    const value = readField(document.value, this.fields[depth] as Field);
    this.#removeFrom(branch.byValue, branchKeyOf(value), document, depth + 1, byElements);
    if (!byElements || !branch.byElement) return;
    for (const element of distinctElementsOf(value))
      this.#removeFrom(branch.byElement, element, document, depth + 1, false);
  }

  #removeFrom(
    groups: SortedMap<unknown, Group>,
    key: unknown,
    document: KeyedDocument,
    depth: number,
    byElements: boolean,
  ): void {
    const group = groups.get(key);
    if (sizeOfGroup(group) <= 1) groups.delete(key);
    else if (group instanceof Branch) this.#remove(group, document, depth, byElements);
    else if (Array.isArray(group)) group.splice(group.indexOf(document), 1);
  }
}

const NONE: readonly unknown[] = [];

/** The elements that `has` can ask for. */
function distinctElementsOf(value: unknown): readonly unknown[] {
  const elements = elementsOf(value);
  if (!elements) return NONE;
  const sorted = [...elements].filter((element) => branchKeyOf(element) === element);
  sorted.sort(compareValues);
  return sorted.filter((element, at) => at === 0 || compareValues(element, sorted[at - 1]) !== 0);
}
