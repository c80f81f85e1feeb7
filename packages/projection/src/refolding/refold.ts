import { type Position, type RecordedEvent, START } from "@contrail-es/event";
import { copy, type Wait } from "@contrail-es/runtime";
import type { Delivery } from "@contrail-es/subscription";
import { applyEvent, type CompiledProjection, type EventTarget } from "../definition/compiled-projection.js";
import { FiledEvents, type TargetedEvent } from "../matching/filed-events.js";
import { Pacer } from "../matching/pacer.js";
import type { OpenDocument } from "../storage/document.js";
import type { IrregularEvents } from "./irregular-events.js";
import type { ViewHistory } from "./view-history.js";

// Each run of events that has a `{ where }` costs a pass over the documents, so events are gathered up to these bounds.
const RUN_EVENTS = 2_000;
const RUN_BYTES = 2 * 1024 * 1024;

/** What one partition of a view needs to fold documents again. */
export interface RefoldContext {
  readonly name: string;
  readonly projection: CompiledProjection;
  readonly history: ViewHistory;
  readonly irregular: IrregularEvents;
  /** The partition's own keys for an event, or its filter. */
  targetOf(event: RecordedEvent): EventTarget;
}

/** Which events to fold, and what to do about those that went into the view once and now fail. */
export interface RefoldPolicy {
  /** How far the partition has come. A document with another value may match events that are past its own position. */
  readonly reached: Position;
  /** The events of a dead letter that is being retried. Each document that gets one lists it in `retried`. */
  readonly late?: ReadonlySet<Position>;
  /** Whether `failed` ever returns. */
  readonly keepsGoing: boolean;
  /** This and `failed` may throw, or else the event is left out. */
  unreadable(delivery: Delivery, error: unknown): void;
  failed(position: Position, error: unknown): void;
}

/** Gives each document the value of its events so far, in log order and as they read now. */
export async function refold(
  { projection, history, irregular, targetOf }: RefoldContext,
  documents: ReadonlyMap<string, OpenDocument>,
  policy: RefoldPolicy,
  wait: Wait,
): Promise<void> {
  const isLeftOut = await irregular.leftOut(wait);
  const pacer = new Pacer(wait);
  let through = policy.reached;
  for (const document of documents.values()) {
    document.value = undefined;
    if (document.position > through) through = document.position;
  }

  // If one part of a retired event fails, the document is left without all of them.
  let split: { document: OpenDocument; position: Position; valueBefore: unknown; hasFailed: boolean } | undefined;
  const apply = (document: OpenDocument, { event, route }: TargetedEvent): void => {
    const { position } = event;
    const wasRetried = document.retried?.includes(position) ?? false;
    if (policy.late?.has(position)) {
      if (!wasRetried) document.retried = [...(document.retried ?? []), position];
    } else {
      if (position > document.position && !(route.filter && position <= policy.reached)) return;
      if (isLeftOut(position) && !wasRetried) return;
    }
    if (position > document.position) document.position = position;
    if (event.part === undefined) split = undefined;
    else if (split?.document !== document || split.position !== position)
      split = { document, position, valueBefore: document.value, hasFailed: false };
    if (split?.hasFailed) return;
    // A handler may change the document in place and then throw.
    const before = policy.keepsGoing ? copy(document.value) : document.value;
    try {
      document.value = applyEvent(projection, before, copy(event), document.key);
    } catch (error) {
      policy.failed(position, error);
      if (split) [document.value, split.hasFailed] = [split.valueBefore, true];
    }
  };
  const fold = async (run: readonly TargetedEvent[]): Promise<void> => {
    const events = new FiledEvents(run);
    for (const key of events.filters.length > 0 ? documents.keys() : events.keys) {
      const document = documents.get(key);
      if (document) for (const targeted of events.eventsFor(document, START)) apply(document, targeted);
      if (pacer.isDue) await pacer.pause();
    }
  };

  const matches = (event: RecordedEvent): boolean => {
    const { keys, filter } = targetOf(event);
    return filter !== undefined || keys.some((key) => documents.has(key));
  };
  const query = { types: new Set(projection.on.keys()), through, matches, unlocked: true };
  let run: TargetedEvent[] = [];
  let bytes = 0;
  for await (const deliveries of history.read(query, wait)) {
    for (const [at, delivery] of deliveries.entries()) {
      const { event, fault, position, entry } = delivery;
      if (fault && !isLeftOut(position)) policy.unreadable(delivery, fault.error);
      if (fault || !event) continue;
      run.push({ event, route: targetOf(event) });
      if (entry !== deliveries[at - 1]?.entry) bytes += entry.body.length;
    }
    if (run.length < RUN_EVENTS && bytes < RUN_BYTES) continue;
    await fold(run);
    [run, bytes] = [[], 0];
  }
  await fold(run);
}
