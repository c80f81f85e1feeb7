export { filterFrom } from "./conditions/filter-from.js";
export { matches, requiredFilters } from "./conditions/matches.js";
export type { Condition, UnknownNames, Where } from "./conditions/where.js";
export { elementsOf, type Field, type FieldName, isSameField, nameOf, readField } from "./fields.js";
export { DocumentSet } from "./indexing/document-set.js";
export { type FieldPlan, type IndexPlan, planIndex, suggestIndexes } from "./indexing/index-plan.js";
export { type Index, indexesFrom } from "./indexing/indexes-from.js";
export { compareValues, KINDS, kindOfValue, textOf } from "./ordering/compare.js";
export { decodeCursor, encodeCursor } from "./ordering/cursor.js";
export {
  compareDocuments,
  isAfter,
  type KeyedDocument,
  type Order,
  type OrderBy,
  orderFrom,
  placeOf,
} from "./ordering/order.js";
export { PageCollector } from "./ordering/page-collector.js";
