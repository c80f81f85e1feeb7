import { createHash } from "node:crypto";
import type { RecordedEvent, ViewFilter } from "@contrail-es/event";
import { filterFrom, type Index } from "@contrail-es/query";
import { copy, invalidInput } from "@contrail-es/runtime";
import { checkNotPromise, checkReturned, type Source } from "@contrail-es/subscription";

/** A checked projection, without its types. Other copies of this package read these fields, so their names must stay. */
export interface CompiledProjection {
  /** Missing from the definitions of an older copy of this package. */
  readonly name?: string;
  readonly source: Source;
  readonly key: (event: RecordedEvent) => unknown;
  readonly initial: (key: string) => unknown;
  readonly on: ReadonlyMap<string, (document: unknown, event: RecordedEvent, key: string) => unknown>;
  /** Missing from the definitions of an older copy of this package. */
  readonly indexes?: readonly Index[];
  /** Whether the definition has no `key`, `initial` and `on`, so that `inTransaction` does all of the view's work. */
  readonly sqlOnly?: boolean;
}

/** The documents that an event changes: those with these keys, or else those that meet a filter just before it. */
export interface EventTarget {
  readonly keys: readonly string[];
  readonly filter?: ViewFilter | undefined;
}

const NO_TARGET: EventTarget = { keys: [] };

/** Runs a projection's `key`, and checks what it gives. */
export function targetOf({ name = "a view", source, key, on }: CompiledProjection, event: RecordedEvent): EventTarget {
  const result = on.has(event.type) ? key(source.get(event.aggregateType)?.masked(event) ?? event) : undefined;
  if (typeof result === "string") return { keys: [result] };
  if (result === undefined) return NO_TARGET;
  if (Array.isArray(result) && result.every((one) => typeof one === "string")) return { keys: [...new Set(result)] };
  checkNotPromise(result, () => `key of ${name}`);
  if (typeof result === "object" && result !== null && "where" in result && Object.keys(result).length === 1)
    return { keys: [], filter: filterFrom(result.where, `In what key returns in ${name}, where`) };
  throw invalidInput(`What key returns in ${name}`, "a string, an array of strings, { where } or undefined", result);
}

/** A document's value after an event. `undefined` stands for none, before and after. */
export function applyEvent(projection: CompiledProjection, value: unknown, event: RecordedEvent, key: string): unknown {
  const { name = "a view", on, initial } = projection;
  const before = value === undefined ? copy(checkNotPromise(initial(key), () => `initial of ${name}`)) : value;
  const after = on.get(event.type)?.(before, event, key);
  const advice = "the document at once, or null to delete it";
  return checkReturned(after, () => `on.${event.type} of ${name}`, advice) ?? undefined;
}

/** A hash of a projection's code. It also changes with the compiler, so a difference is only worth a warning. */
export function codeHashOf({ source, key, initial, on }: CompiledProjection): string {
  const texts = [key, initial, ...[...on].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, handler]) => handler)].map(
    String,
  );
  const conversions = [...source.keys()].sort().flatMap((type) => source.get(type)?.retired?.code() ?? []);
  return createHash("sha256")
    .update(JSON.stringify([...texts, ...conversions]))
    .digest("hex")
    .slice(0, 16);
}
