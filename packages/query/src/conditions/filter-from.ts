import type { QueryValue, ViewFilter } from "@contrail-es/event";
import { ContrailError, formatValue, invalidInput } from "@contrail-es/runtime";
import type { Field } from "../fields.js";
import { fieldFrom } from "../fields.js";
import { compareValues, KINDS, kindOfValue } from "../ordering/compare.js";
import { checkPlainObject, isPlainObject } from "./check-plain-object.js";
import { startsWithFilter } from "./starts-with.js";

const OPERATORS = "not, in, gt, gte, lt, lte, startsWith and has";
const MAX_NESTING = 16;

/**
 * Checks a `where`. Whatever might be a value that went missing is refused, because to leave its condition out would
 * match more documents: a missing tenant would mean every tenant.
 */
export function filterFrom(where: unknown, what = "where"): ViewFilter {
  return conditionsIn(where, what, 0);
}

function conditionsIn(where: unknown, what: string, depth: number): ViewFilter {
  checkPlainObject(what, where);
  if (depth > MAX_NESTING)
    throw new ContrailError("LIMIT_EXCEEDED", `where has an "or" that is nested more than ${MAX_NESTING} deep.`);
  const filters: ViewFilter[] = [];
  for (const name of Object.keys(where)) {
    const [condition, place] = [where[name], `${what}.${name}`];
    if (name === "or") filters.push(alternativesIn(condition, place, depth));
    else if (isPlainObject(condition)) filters.push(...operatorsIn(condition, fieldFrom(what, name), place));
    else filters.push({ op: "in", field: fieldFrom(what, name), values: [operandFrom(condition, place)] });
  }
  if (depth > 0 && filters.length === 0) throw emptyConditionError(what);
  return { op: "and", filters };
}

function alternativesIn(list: unknown, what: string, depth: number): ViewFilter {
  if (!Array.isArray(list)) throw invalidInput(what, "an array of conditions", list);
  return { op: "or", filters: Array.from(list, (where, at) => conditionsIn(where, `${what}[${at}]`, depth + 1)) };
}

function operatorsIn(condition: Record<string, unknown>, field: Field, what: string): ViewFilter[] {
  const operators = Object.entries(condition);
  if (operators.length === 0) throw emptyConditionError(what);
  const filters = operators.map(([op, operand]): ViewFilter | ViewFilter[] => {
    const place = `${what}.${op}`;
    switch (op) {
      case "not":
      case "has":
      case "gt":
      case "gte":
      case "lt":
      case "lte":
        return { op, field, value: operandFrom(operand, place) };
      case "in":
        return { op, field, values: distinctOperandsFrom(operand, place) };
      case "startsWith":
        if (typeof operand !== "string") throw invalidInput(place, "a string", operand);
        return startsWithFilter(field, operand);
      default: {
        const advice = 'To reach into an object, join the names with a dot, as in "address.city".';
        const message = `${what} has ${formatValue(op)}, which is no operator. There are ${OPERATORS}. ${advice}`;
        throw new ContrailError("INVALID_INPUT", message);
      }
    }
  });
  return ([] as ViewFilter[]).concat(...filters);
}

function distinctOperandsFrom(list: unknown, what: string): QueryValue[] {
  if (!Array.isArray(list)) throw invalidInput(what, "an array of values", list);
  const sorted = Array.from(list, (operand, at) => operandFrom(operand, `${what}[${at}]`)).sort(compareValues);
  return sorted.filter((value, at) => at === 0 || compareValues(value, sorted[at - 1]) !== 0);
}

function operandFrom(operand: unknown, what: string): QueryValue {
  const kind = kindOfValue(operand);
  // A live query must not change when its caller changes the date.
  if (kind === KINDS.date && !Number.isNaN((operand as Date).getTime())) return new Date(operand as Date);
  if (kind === KINDS.string || kind === KINDS.number || kind === KINDS.boolean || kind === KINDS.null)
    return operand as QueryValue;
  throw invalidInput(what, "a string, a number, a big integer, a boolean, a valid Date or null", operand);
}

function emptyConditionError(what: string): ContrailError {
  return new ContrailError("INVALID_INPUT", `${what} is an empty condition. To match any value, leave it out.`);
}
