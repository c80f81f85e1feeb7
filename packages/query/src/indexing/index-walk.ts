import type { ViewFilter } from "@contrail-es/event";
import { compareValues, KINDS, kindOfValue } from "../ordering/compare.js";
import type { KeyedDocument } from "../ordering/order.js";
import type { FieldPlan, IndexPlan } from "./index-plan.js";
import { Branch, branchKeyOf, type Group } from "./index-tree.js";

/** For each kind that a range can have, its least value, and a value that comes after all of the kind. */
const LIMITS = new Map<number, readonly [unknown, unknown]>([
  [KINDS.null, [null, null]],
  [KINDS.boolean, [false, true]],
  [KINDS.number, [-Infinity, Infinity]],
  [KINDS.date, [new Date(-8.64e15), new Date(8.64e15)]],
  [KINDS.string, ["", {}]],
]);

/** Is given a document and the conditions that it has yet to be checked for, and says whether it matches. */
export type Visit = (document: KeyedDocument, unproven: ViewFilter) => boolean;

/** Goes through the part of an index that a plan needs, and stops where the rest can only come later in the order. */
export class IndexWalk {
  /** Whether the documents so far were visited in the query's order. */
  isInOrder: boolean;
  /** For each depth, the conditions that the way down to it has not proved. */
  readonly #unproven: ViewFilter[];

  constructor(
    private readonly plan: IndexPlan,
    required: readonly ViewFilter[],
    /** The key at the place where the page starts. */
    private readonly startKey: string | undefined,
    private readonly visit: Visit,
  ) {
    this.isInOrder = plan.isSorted;
    let filters = required;
    this.#unproven = [{ op: "and", filters }];
    for (const { proves } of plan.fields) {
      if (proves) filters = filters.filter((filter) => filter !== proves);
      this.#unproven.push({ op: "and", filters });
    }
  }

  /** Visits at least the first `wanted` matches. */
  run(root: Branch, wanted: number): void {
    this.#walk(root, 0, wanted, this.plan.canSeek);
  }

  /** Gives the number of matches that it found. `isAtStart` says that the group ties with the start of the page so far. */
  #walk(group: Group | undefined, depth: number, wanted: number, isAtStart: boolean): number {
    if (!(group instanceof Branch)) {
      const unproven = this.#unproven[depth] as ViewFilter;
      if (!Array.isArray(group)) return group && this.visit(group, unproven) ? 1 : 0;
      this.isInOrder = false;
      let found = 0;
      for (const document of group) if (this.visit(document, unproven)) found++;
      return found;
    }
    const field = this.plan.fields[depth];
    if (!field) return this.#walkKeys(group, wanted, isAtStart);
    if (field.element) return this.#walk(group.byElement?.get(field.element.value), depth + 1, wanted, isAtStart);

    const { sorts } = field;
    const start = sorts && isAtStart ? branchKeyOf(sorts.start) : undefined;
    if (!sorts && field.values?.length !== 1) this.isInOrder = false;
    let found = 0;
    visitGroups(group, field, start, (value, below) => {
      // Where the query is not sorted by this field, the first matches may all be in any one of its groups.
      if (!sorts) found += this.#walk(below, depth + 1, wanted, isAtStart);
      else found += this.#walk(below, depth + 1, wanted - found, isAtStart && compareValues(value, start) === 0);
      return !sorts || found < wanted;
    });
    return found;
  }

  #walkKeys({ byValue }: Branch, wanted: number, isAtStart: boolean): number {
    const { isSorted } = this.plan;
    const unproven = this.#unproven.at(-1) as ViewFilter;
    let found = 0;
    for (const document of byValue.values(isSorted && isAtStart ? this.startKey : undefined)) {
      if (this.visit(document as KeyedDocument, unproven) && ++found >= wanted && isSorted) break;
    }
    return found;
  }
}

/** Visits the groups that a plan needs of a branch, in the plan's direction and from `start`, while `visit` says so. */
function visitGroups(
  { byValue }: Branch,
  { values, lower, upper, sorts }: FieldPlan,
  start: unknown,
  visit: (value: unknown, group: Group | undefined) => boolean,
): void {
  const sign = sorts?.descending ? -1 : 1;
  if (values) {
    for (const value of sign < 0 ? values.toReversed() : values)
      if ((start === undefined || sign * compareValues(value, start) >= 0) && !visit(value, byValue.get(value))) return;
    return;
  }
  const limits = LIMITS.get(kindOfValue((lower ?? upper)?.value));
  const [least, greatest] = [lower ? lower.value : limits?.[0], upper ? upper.value : limits?.[1]];
  let [from, to] = sign < 0 ? [greatest, least] : [least, greatest];
  if (start !== undefined && (from === undefined || sign * compareValues(start, from) > 0)) from = start;
  const entry: [unknown, Group] = [undefined, []];
  for (const _ of sign < 0 ? byValue.entriesReversed(from, entry) : byValue.entries(from, entry)) {
    if ((to !== undefined && sign * compareValues(entry[0], to) > 0) || !visit(entry[0], entry[1])) return;
  }
}
