import type { Outcome } from "@contrail-es/aggregate";
import type { Metadata, RecordedEvent } from "@contrail-es/event";

/** An event without what its request says, and with `null` for what follows from the rest. */
type PackedFields = readonly [
  id: string,
  type: string,
  timeMs: number,
  version: number,
  position: string | null,
  schemaVersion: number,
  metadata: Metadata,
  correlationId: string | null,
  causationId: string | null,
  commandId: string | null,
  data: unknown,
];
type PackedEvent = readonly [...PackedFields, part?: number];

/** A command's outcome as it travels. Field names and repeated ids would double the cost of a routed command. */
export type PackedOutcome = readonly [
  state: unknown,
  version: number,
  position: string,
  events: readonly PackedEvent[],
];

/** Packs an outcome for its way back to the caller. */
export function packOutcome({ state, version, position, events }: Outcome): PackedOutcome {
  const pack = (event: RecordedEvent): PackedFields => [
    event.id,
    event.type,
    event.time.getTime(),
    event.version,
    event.position === position ? null : event.position,
    event.schemaVersion,
    event.metadata,
    event.correlationId === event.id ? null : event.correlationId,
    event.causationId === event.commandId ? null : event.causationId,
    event.commandId ?? null,
    event.data,
  ];
  const packed = events.map(
    (event): PackedEvent => (event.part === undefined ? pack(event) : [...pack(event), event.part]),
  );
  return [state, version, position, packed];
}

/** The outcome again, with the address that the caller already knows. */
export function unpackOutcome(packed: PackedOutcome, aggregateType: string, aggregateId: string): Outcome {
  const [state, last, end, events] = packed;
  const unpack = (event: PackedEvent): RecordedEvent => {
    const [id, type, timeMs, version, position, schemaVersion, metadata, correlationId, causationId, commandId, data] =
      event;
    const recorded = {
      id,
      type,
      data,
      aggregateType,
      aggregateId,
      version,
      time: new Date(timeMs),
      metadata,
      correlationId: correlationId ?? id,
      causationId: causationId ?? (commandId as string),
      schemaVersion,
      position: position ?? end,
    };
    const part = event[11];
    if (part !== undefined) Object.assign(recorded, { part });
    return commandId === null ? recorded : Object.assign(recorded, { commandId });
  };
  return { state, version: last, position: end, events: events.map(unpack) };
}
