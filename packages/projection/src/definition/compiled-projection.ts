import { createHash } from "node:crypto";
import type { RecordedEvent } from "@contrail-es/event";
import type { Index } from "@contrail-es/query";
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
}

/** The keys of the documents that an event changes. */
export function keysOf(
  { name = "a view", source, key, on }: CompiledProjection,
  event: RecordedEvent,
): readonly string[] {
  const result = on.has(event.type) ? key(source.get(event.aggregateType)?.masked(event) ?? event) : undefined;
  if (typeof result === "string") return [result];
  if (result === undefined) return [];
  if (Array.isArray(result) && result.every((one) => typeof one === "string")) return [...new Set(result)];
  checkNotPromise(result, () => `key of ${name}`);
  throw invalidInput(`What key returns in ${name}`, "a string, an array of strings or undefined", result);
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
export function codeHashOf({ key, initial, on }: CompiledProjection): string {
  const texts = [key, initial, ...[...on].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, handler]) => handler)].map(
    String,
  );
  return createHash("sha256").update(JSON.stringify(texts)).digest("hex").slice(0, 16);
}
