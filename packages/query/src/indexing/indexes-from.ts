import { ContrailError, formatValue, invalidInput } from "@contrail-es/runtime";
import type { Field } from "../fields.js";
import { fieldFrom } from "../fields.js";

const MAX_INDEXES = 32;
const MAX_FIELDS = 8;

/** The fields of an index, the most important first. */
export type Index = readonly Field[];

/** Checks the `indexes` of a definition, and leaves out those that it lists twice. */
export function indexesFrom(indexes: unknown = []): Index[] {
  const example = 'such as [["tenant", "created"], ["tags"]]';
  if (!Array.isArray(indexes)) throw invalidInput("indexes", `an array of arrays of fields, ${example}`, indexes);
  if (indexes.length > MAX_INDEXES)
    throw new ContrailError("LIMIT_EXCEEDED", `A view may have at most ${MAX_INDEXES} indexes.`);
  const checked = Array.from(indexes, (names: unknown, at) => {
    const what = `indexes[${at}]`;
    if (!Array.isArray(names) || names.length === 0)
      throw invalidInput(what, `an array of one or more fields, in a list ${example}`, names);
    if (names.length > MAX_FIELDS)
      throw new ContrailError("LIMIT_EXCEEDED", `${what} has more than ${MAX_FIELDS} fields, which is the limit.`);
    const fields = Array.from(names, (name) => fieldFrom(`Each entry of ${what}`, name));
    const repeated = names.find((name, first) => names.lastIndexOf(name) !== first);
    if (repeated !== undefined) throw new ContrailError("INVALID_INPUT", `${what} has ${formatValue(repeated)} twice.`);
    return fields;
  });
  return [...new Map(checked.map((index) => [JSON.stringify(index), index])).values()];
}
