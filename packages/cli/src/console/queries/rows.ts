import { type LogEntry, positionAt } from "@contrail-es/event";
import { formatValue, messageOf } from "@contrail-es/runtime";
import { type Commit, isReadGuard, parseCommit, type StoredEvent } from "@contrail-es/store";
import { dataWithEncryptedMarkers } from "../../output/events.js";
import { stepSummary } from "../../workflows/entry-text.js";
import { readStep, stepWithEncryptedMarkers, workflowOf } from "../../workflows/stored-step.js";
import type { EventDetail, EventRow } from "../wire.js";

const PREVIEW_LENGTH = 240;

/** An event as it is stored. The console has none of the app's codecs, so it never decodes one. */
export interface LocatedEvent {
  readonly commit: Commit;
  readonly index: number;
  readonly event: StoredEvent;
}

/** The events of a commit. */
export function eventsOf(commit: Commit): LocatedEvent[] {
  return commit.events.map((event, index) => ({ commit, index, event }));
}

/** The events of an entry, or the row that stands for it if it is no commit. */
export function readEntry(entry: LogEntry): { events: LocatedEvent[]; unreadable?: EventRow } {
  try {
    return { events: isReadGuard(entry) ? [] : eventsOf(parseCommit(entry)) };
  } catch (error) {
    const { aggregateType, aggregateId, sequence } = entry;
    const place = { position: positionAt(sequence, 0), aggregateType, aggregateId };
    return { events: [], unreadable: { ...place, type: "Unreadable commit", preview: "", problem: messageOf(error) } };
  }
}

/** An event for a list. */
export function rowOf({ commit, index, event }: LocatedEvent): EventRow {
  const encoded = event.codec !== undefined;
  const step = workflowOf(commit.aggregateType) === undefined ? undefined : stepSummary(event);
  return {
    position: positionAt(commit.sequence, index),
    aggregateType: commit.aggregateType,
    aggregateId: commit.aggregateId,
    type: event.type,
    id: event.id,
    time: event.time,
    version: commit.firstVersion + index,
    summary: step?.read && shortened(step.read),
    preview: encoded || step ? "" : shortened(JSON.stringify(dataWithEncryptedMarkers(event)) ?? ""),
    problem: encoded ? `Written with codec ${formatValue(event.codec)}, which the console cannot read.` : step?.problem,
  };
}

/** An event in full. */
export function detailOf(found: LocatedEvent): EventDetail {
  const { id, time, correlationId = id, causationId, commandId, schemaVersion = 1, codec, metadata } = found.event;
  const row = rowOf(found);
  const facts = {
    "Event id": id,
    Time: time,
    Position: row.position,
    "Correlation id": correlationId,
    "Causation id": causationId,
    "Command id": commandId,
    "Transaction id": found.event.transactionId,
    "Schema version": schemaVersion,
    Codec: codec,
  };
  const given = Object.entries(facts).flatMap(([label, value]) =>
    value === undefined ? [] : [[label, String(value)]],
  );
  const step = row.summary === undefined ? undefined : readStep(found.event, stepWithEncryptedMarkers).read;
  return {
    row,
    data: codec === undefined ? (step ?? dataWithEncryptedMarkers(found.event)) : undefined,
    inTransaction: found.event.transactionId !== undefined,
    metadata,
    facts: Object.fromEntries(given),
  };
}

function shortened(text: string): string {
  return text.length > PREVIEW_LENGTH ? `${text.slice(0, PREVIEW_LENGTH)}…` : text;
}
