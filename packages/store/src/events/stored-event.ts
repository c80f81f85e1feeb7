import { aggregateName, type Metadata } from "@contrail-es/event";
import { formatValue, type TypeTable } from "@contrail-es/runtime";
import type { Keys } from "../privacy/keys/fetched-keys.js";

/** An event as it stands in a commit. A field that has its default is left out. docs/reference/format.md describes each. */
export interface StoredEvent {
  readonly id: string;
  readonly type: string;
  readonly time: string;
  readonly schemaVersion?: number | undefined;
  readonly codec?: string | undefined;
  readonly data?: unknown;
  readonly metadata?: Metadata | undefined;
  readonly types?: TypeTable | undefined;
  readonly correlationId?: string | undefined;
  readonly causationId?: string | undefined;
  readonly commandId?: string | undefined;
  readonly traceparent?: string | undefined;
  readonly transactionId?: string | undefined;
  /** Personal fields, which `data` then lacks. */
  readonly sealed?: readonly SealedFields[] | undefined;
}

/** One person's fields of an event, as they are stored. */
export interface SealedFields {
  /** The name of the key. */
  readonly key: string;
  readonly fields: readonly string[];
  /** The fields' values, encrypted. */
  readonly data: string;
}

/** Every field that a stored event may have, and its kind of JSON. An import refuses any other, so list new ones here. */
export const STORED_EVENT_FIELDS = {
  id: "string",
  type: "string",
  time: "string",
  schemaVersion: "number",
  codec: "string",
  data: "any",
  metadata: "object",
  types: "array",
  correlationId: "string",
  causationId: "string",
  commandId: "string",
  traceparent: "string",
  transactionId: "string",
  sealed: "any",
} as const satisfies Record<keyof StoredEvent, string> & Record<string, string>;

/** An event ready to go into a commit. Being text, it is safe from what callers do to their objects later. */
export interface EncodedEvent {
  readonly id: string;
  readonly type: string;
  readonly text: string;
  /** The bytes of `text`, and of the comma after it. */
  readonly bytes: number;
  /** The keys that its personal fields were sealed with. */
  readonly keys?: Keys | undefined;
  /** If it has personal fields: `text` without them, and what those keys encrypted. */
  readonly unsealed?: { readonly openText: string; readonly plainTexts: readonly string[] } | undefined;
}

/** An event of an append, as messages name it. */
export function eventName(index: number, type: string): string {
  return `Event ${index + 1} (${formatValue(type)})`;
}

/** Names the aggregate that an event belongs to. */
export interface EventAddress {
  readonly aggregateType: string;
  readonly aggregateId: string;
}

/** A stored event, as messages name it. */
export function storedEventName({ type }: { type: string }, at: EventAddress, version: number): string {
  return `Event ${formatValue(type)} at version ${version} of ${aggregateName(at.aggregateType, at.aggregateId)}`;
}
