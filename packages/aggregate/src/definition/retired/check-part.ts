import { isDeepStrictEqual } from "node:util";
import {
  ContrailError,
  copy,
  formatValue,
  isContrailError,
  isPromise,
  type Schema,
  validate,
} from "@contrail-es/runtime";
import { isForgotten } from "@contrail-es/store";
import type { PersonalFields } from "../personal.js";

/** What a definition says of today's events, by type, as far as a part must fit it. */
export type CurrentTypes = ReadonlyMap<
  string,
  { readonly schema: Schema; readonly upcast: readonly unknown[]; readonly personal: readonly PersonalFields[] }
>;

/** One result of a function in `retired`, checked. */
export interface Part {
  readonly type: string;
  readonly data: unknown;
  readonly schemaVersion: number;
  /** The fields that its type marks as personal. */
  readonly personal: readonly string[];
}

/** Checks one result of a function in `retired`. Throws `INVALID_INPUT`, which with `redact` quotes none of the data. */
export function checkPart(result: unknown, index: number, events: CurrentTypes, redact: boolean): Part {
  const refuse = (fault: string): never => {
    throw new ContrailError("INVALID_INPUT", `Result ${index + 1} ${fault}`);
  };
  if (typeof result !== "object" || result === null) return refuse("is no object with a type and data.");
  const { type, data: given, ...rest } = result as { type: string; data?: unknown };
  const compiled =
    events.get(type) ??
    refuse(
      `has ${redact ? "a type" : `the type ${formatValue(type)}`}, which is none of: ${[...events.keys()].join(", ")}.`,
    );
  for (const field in rest) refuse(`has a field ${formatValue(field)}, but can have only type and data.`);

  const personal = compiled.personal.flatMap(({ fields }) => fields);
  // Results may share objects with each other, or with those for other events, and handlers may change data in place.
  const data = copy(given);
  const part = { type, data, schemaVersion: compiled.upcast.length + 1, personal };
  const forgotten = personal.filter((field) => isForgotten(Object(data)[field]));
  let valid: ReturnType<typeof validate>;
  try {
    const what = (): string => `Result ${index + 1} (${formatValue(type)})`;
    valid = validate(compiled.schema, data, what, redact || personal.length > 0);
  } catch (error) {
    if (forgotten.length > 0 && !blamesOtherField(error, forgotten)) return part;
    throw error;
  }
  if (isPromise(valid)) {
    valid.then(undefined, () => {});
    return refuse(`is a ${formatValue(type)}, whose schema is asynchronous. Events are converted synchronously.`);
  }
  // Once a person is forgotten the schema gives no output, and the other fields must read as they did before.
  const changed = personal.length > 0 ? differingField(data, valid.value, personal) : undefined;
  if (changed !== undefined) {
    refuse(
      `is a ${formatValue(type)}, whose schema adds, changes or removes ${formatValue(changed)}. The schema cannot run once a person is forgotten, so return the data as the schema would leave it.`,
    );
  }
  return { ...part, data: valid.value };
}

/** The first field, other than the `ignored` ones, in which two objects differ. */
export function differingField(a: unknown, b: unknown, ignored: readonly string[]): string | undefined {
  const [left, right] = [Object(a), Object(b)];
  return Object.keys({ ...left, ...right }).find(
    (field) => !ignored.includes(field) && !isDeepStrictEqual(left[field], right[field]),
  );
}

/** No schema takes `Forgotten`, so only an issue that points at some other field shows a fault. */
function blamesOtherField(error: unknown, forgotten: readonly string[]): boolean {
  const issues = isContrailError(error, "INVALID_INPUT") ? (error.issues ?? []) : [];
  return issues.some(({ path: [field] }) => field !== undefined && !forgotten.includes(String(field)));
}
