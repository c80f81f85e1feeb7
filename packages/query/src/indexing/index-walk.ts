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

/** Goes through the part of an index that a plan needs, and stops where the rest can only come later in the order. */
export class IndexWalk {
  constructor(
    private readonly plan: IndexPlan,
    /** The key at the place where the page starts. */
    private readonly startKey: string | undefined,
    /** Is given each document, and says whether it matches. */
    private readonly visit: (document: KeyedDocument) => boolean,
  ) {}

  /** Visits at least the first `wanted` matches, in no order. */
  run(root: Branch, wanted: number): void {
    this.#walk(root, 0, wanted, this.plan.canSeek);
  }

  /** Gives the number of matches that it found. `isAtStart` says that the group ties with the start of the page so far. */
  #walk(group: Group | undefined, depth: number, wanted: number, isAtStart: boolean): number {
    if (!(group instanceof Branch)) {
      if (!Array.isArray(group)) return group && this.visit(group) ? 1 : 0;
      let found = 0;
      for (const document of group) if (this.visit(document)) found++;
      return found;
    }
    const field = this.plan.fields[depth];
    if (!field) return this.#walkKeys(group, wanted, isAtStart);
    if (field.element) return this.#walk(group.byElement?.get(field.element.value), depth + 1, wanted, isAtStart);

    const { sorts } = field;
    const start = sorts && isAtStart ? branchKeyOf(sorts.start) : undefined;
    let found = 0;
    for (const [value, below] of groupsIn(group, field, start)) {
      // Where the query is not sorted by this field, the first matches may all be in any one of its groups.
      if (!sorts) found += this.#walk(below, depth + 1, wanted, isAtStart);
      else found += this.#walk(below, depth + 1, wanted - found, isAtStart && compareValues(value, start) === 0);
      if (sorts && found >= wanted) break;
    }
    return found;
  }

  #walkKeys({ byValue }: Branch, wanted: number, isAtStart: boolean): number {
    const { isSorted } = this.plan;
    let found = 0;
    for (const document of byValue.values(isSorted && isAtStart ? this.startKey : undefined)) {
      if (this.visit(document as KeyedDocument) && ++found >= wanted && isSorted) break;
    }
    return found;
  }
}

/** The groups that a plan needs of a branch, in the plan's direction, and from `start` if that is given. */
function* groupsIn(
  { byValue }: Branch,
  { values, lower, upper, sorts }: FieldPlan,
  start: unknown,
): Generator<readonly [unknown, Group | undefined]> {
  const sign = sorts?.descending ? -1 : 1;
  if (values) {
    for (const value of sign < 0 ? values.toReversed() : values)
      if (start === undefined || sign * compareValues(value, start) >= 0) yield [value, byValue.get(value)];
    return;
  }
  const limits = LIMITS.get(kindOfValue((lower ?? upper)?.value));
  const [least, greatest] = [lower ? lower.value : limits?.[0], upper ? upper.value : limits?.[1]];
  let [from, to] = sign < 0 ? [greatest, least] : [least, greatest];
  if (start !== undefined && (from === undefined || sign * compareValues(start, from) > 0)) from = start;
  for (const entry of sign < 0 ? byValue.entriesReversed(from) : byValue.entries(from)) {
    if (to !== undefined && sign * compareValues(entry[0], to) > 0) return;
    yield entry;
  }
}
