import type { ViewFilter, ViewQuery } from "@contrail-es/event";
import { requiredFilters } from "../conditions/matches.js";
import { type IndexPlan, planIndex } from "./index-plan.js";
import { Branch, type Group, type IndexTree, sizeOfGroup } from "./index-tree.js";

// The indexes do not count the documents in a range, so each bound is taken to leave this share.
const SHARE_PER_BOUND = 0.25;

/** An index, with a plan for it. */
export interface PlannedIndex {
  readonly tree: IndexTree;
  readonly plan: IndexPlan;
  /** About how many documents the plan yields, if it does not stop early. */
  readonly candidates: number;
}

type Query = Omit<ViewQuery, "indexes">;

/** The cheapest way to find a query's documents: one index, or one for each alternative of an `or`. */
export function chooseIndexes(
  trees: readonly IndexTree[],
  required: readonly ViewFilter[],
  query: Query,
): readonly PlannedIndex[] {
  const plansFor = (filters: readonly ViewFilter[]): PlannedIndex[] =>
    trees.map((tree) => {
      const plan = planIndex(tree.fields, filters, query);
      return { tree, plan, candidates: candidatesIn(tree.root, plan, 0) };
    });
  const ways = plansFor(required).map((one) => [one]);
  for (const filter of required) {
    if (filter.op !== "or") continue;
    const choicesFor = (one: ViewFilter): PlannedIndex[][] =>
      plansFor([...required, ...requiredFilters(one)]).map((plan) => [plan]);
    ways.push(filter.filters.flatMap((one) => cheapest(choicesFor(one), query.limit)));
  }
  return cheapest(ways, query.limit);
}

function cheapest(ways: readonly (readonly PlannedIndex[])[], limit: number): readonly PlannedIndex[] {
  // No more documents match than the most selective way yields, and a sorted walk stops once it has a page of them.
  let matching = Infinity;
  for (const way of ways) matching = Math.min(matching, costOf(way, 1));
  const share = Math.min(1, limit / matching);
  return ways.reduce((best, way) => (costOf(way, share) < costOf(best, share) ? way : best));
}

/** How many documents a way looks at, if a walk that can stop early does so after this share of them. */
function costOf(way: readonly PlannedIndex[], share: number): number {
  let cost = 0;
  for (const { plan, candidates } of way) cost += candidates * (stopsEarly(plan) ? share : 1);
  return cost;
}

function stopsEarly({ isSorted, fields }: IndexPlan): boolean {
  return isSorted && fields.every(({ values, element, sorts }) => values || element || sorts);
}

function candidatesIn(group: Group | undefined, plan: IndexPlan, depth: number): number {
  const field = plan.fields[depth];
  if (!(group instanceof Branch) || !field) return sizeOfGroup(group);
  const { values, element, lower, upper } = field;
  if (element) return candidatesIn(group.byElement?.get(element.value), plan, depth + 1);
  if (values)
    return values.reduce<number>((sum, one) => sum + candidatesIn(group.byValue.get(one), plan, depth + 1), 0);
  return group.size * (lower ? SHARE_PER_BOUND : 1) * (upper ? SHARE_PER_BOUND : 1);
}
