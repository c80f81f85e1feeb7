import { type Position, type RecordedEvent, START } from "@contrail-es/event";
import { copy, type Wait } from "@contrail-es/runtime";
import type { Delivery } from "@contrail-es/subscription";
import { applyEvent, type CompiledProjection } from "../definition/compiled-projection.js";
import type { OpenDocument } from "../storage/document.js";
import type { IrregularEvents } from "./irregular-events.js";
import type { ViewHistory } from "./view-history.js";

/** What one partition of a view needs to fold documents again. */
export interface RefoldContext {
  readonly name: string;
  readonly projection: CompiledProjection;
  readonly history: ViewHistory;
  readonly irregular: IrregularEvents;
  /** The partition's own keys for an event. */
  keysOf(event: RecordedEvent): readonly string[];
}

/** What to do about events that went into the view once and now fail. Each may throw, or else the event is left out. */
export interface RefoldPolicy {
  /** Whether `failed` ever returns. */
  readonly keepsGoing: boolean;
  unreadable(delivery: Delivery, error: unknown): void;
  failed(position: Position, error: unknown): void;
}

/** Gives each document the value of its events up to its own position, in log order and as they read now. */
export async function refold(
  { projection, history, irregular, keysOf }: RefoldContext,
  documents: ReadonlyMap<string, OpenDocument>,
  policy: RefoldPolicy,
  wait: Wait,
): Promise<void> {
  const isLeftOut = await irregular.leftOut(wait);
  let through = START;
  for (const document of documents.values()) {
    document.value = undefined;
    if (document.position > through) through = document.position;
  }
  const matches = (event: RecordedEvent): boolean => keysOf(event).some((key) => documents.has(key));
  const query = { types: new Set(projection.on.keys()), through, matches, unlocked: true };
  for await (const deliveries of history.read(query, wait)) {
    for (const delivery of deliveries) {
      const { event, fault, position } = delivery;
      if (fault && !isLeftOut(position)) policy.unreadable(delivery, fault.error);
      if (fault || !event) continue;
      for (const key of keysOf(event)) {
        const document = documents.get(key);
        if (!document || position > document.position) continue;
        if (isLeftOut(position) && !document.retried?.includes(position)) continue;
        // A handler may change the document in place and then throw.
        const before = policy.keepsGoing ? copy(document.value) : document.value;
        try {
          document.value = applyEvent(projection, before, copy(event), key);
        } catch (error) {
          policy.failed(position, error);
        }
      }
    }
  }
}
