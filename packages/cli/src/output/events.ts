import { type Position, positionAt } from "@contrail-es/event";
import type { Commit, StoredEvent } from "@contrail-es/store";
import type { CommandRun } from "../run.js";
import { stepSummary } from "../workflows/entry-text.js";
import { workflowOf } from "../workflows/stored-step.js";
import { type Cell, Table } from "./table.js";

/** An event as it is stored, with its place and its defaults. Nothing is decoded, so no codec is needed. */
export interface DisplayedEvent extends StoredEvent {
  readonly aggregateType: string;
  readonly aggregateId: string;
  readonly version: number;
  readonly position: Position;
}

const DATA_WIDTH = 200;

/** The events of a commit. */
export function eventsOf({ events, aggregateType, aggregateId, firstVersion, sequence }: Commit): DisplayedEvent[] {
  return events.map((event, index) => ({
    ...event,
    aggregateType,
    aggregateId,
    version: firstVersion + index,
    position: positionAt(sequence, index),
    schemaVersion: event.schemaVersion ?? 1,
    metadata: event.metadata ?? {},
    correlationId: event.correlationId ?? event.id,
    causationId: event.causationId ?? event.commandId ?? event.id,
  }));
}

/** Makes the function that prints events as they come: as a table, or as JSON Lines. */
export function eventPrinter(run: CommandRun): (events: readonly DisplayedEvent[]) => Promise<void> {
  const table = new Table(["POSITION", "TIME", "AGGREGATE", "ID", "VERSION", "EVENT", "DATA"]);
  return (events) => (run.json ? run.out.jsonLines(events) : run.out.lines(table.lines(events.map(rowOf))));
}

function rowOf(event: DisplayedEvent): Cell[] {
  const { position, time, aggregateType, aggregateId, version, type } = event;
  return [position, time, aggregateType, aggregateId, version, type, dataOf(event)];
}

/** An event's data, with a marker in the place of each personal field. The command line has no key to decrypt them. */
export function dataWithEncryptedMarkers({ data, sealed }: StoredEvent): unknown {
  if (!Array.isArray(sealed)) return data;
  const fields = sealed.flatMap((group) => (Array.isArray(group?.fields) ? group.fields : []));
  return { ...(data as object), ...Object.fromEntries(fields.map((field) => [field, { $encrypted: true }])) };
}

function dataOf(event: DisplayedEvent): string | undefined {
  const { codec, data } = event;
  if (codec !== undefined) return `(${Buffer.byteLength(String(data), "base64")} bytes in codec ${codec})`;
  const step = workflowOf(event.aggregateType) === undefined ? undefined : stepSummary(event);
  const text: string | undefined = step?.read ?? step?.problem ?? JSON.stringify(dataWithEncryptedMarkers(event));
  return text && text.length > DATA_WIDTH ? `${text.slice(0, DATA_WIDTH)}…` : text;
}
