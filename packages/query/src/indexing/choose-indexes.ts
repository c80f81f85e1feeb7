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
export function chooseIndexes(trees: readonly IndexTree[], query: Query): readonly PlannedIndex[] {
  const plansFor = (filters: readonly ViewFilter[]): PlannedIndex[] =>
    trees.map((tree) => {
      const plan = planIndex(tree.fields, filters, query);
      return { tree, plan, candidates: candidatesIn(tree.root, plan, 0) };
    });
  const required = requiredFilters(query.filter);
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
  const sum = (way: readonly PlannedIndex[], of: (one: PlannedIndex) => number): number =>
    way.reduce((total, one) => total + of(one), 0);
  // No more documents match than the most selective way yields, and a sorted walk stops once it has a page of them.
  const matching = Math.min(...ways.map((way) => sum(way, ({ candidates }) => candidates)));
  const share = Math.min(1, limit / matching);
  const costs = ways.map((way) => sum(way, ({ plan, candidates }) => candidates * (stopsEarly(plan) ? share : 1)));
  return ways[costs.indexOf(Math.min(...costs))] as readonly PlannedIndex[];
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
