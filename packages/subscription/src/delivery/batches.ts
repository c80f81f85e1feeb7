import type { LogEntry } from "@contrail-es/event";
import type { Delivery } from "./event-selector.js";
import type { RoutedEvent } from "./event-sink.js";

const CHUNK_BYTES = 512 * 1024;

/** Small chunks, so that the first events are handled early, and few decoded ones live to see a garbage collection. */
export function* chunksOf(entries: readonly LogEntry[], maxCommits: () => number): Generator<LogEntry[]> {
  for (let from = 0, to = 0; from < entries.length; from = to) {
    const end = Math.min(entries.length, from + maxCommits());
    for (let bytes = 0; to < end && bytes < CHUNK_BYTES; to++) {
      bytes += (entries[to] as LogEntry).body.length;
    }
    yield entries.slice(from, to);
  }
}

/** The events of deliveries that have no fault. Each such delivery has an event and a route. */
export function routedEventsIn(batch: readonly Delivery[]): readonly RoutedEvent<unknown>[] {
  if (!batch.some(({ parts }) => parts)) return batch as readonly RoutedEvent<unknown>[];
  return batch.flatMap((delivery) => delivery.parts ?? (delivery as RoutedEvent<unknown>));
}

/** A batch is either good events, or one faulty event alone. Only the parts of a single stored event may overfill it. */
export function endOfBatch(deliveries: readonly Delivery[], from: number, batchSize: number): number {
  let to = from + 1;
  if (deliveries[from]?.fault) return to;
  for (let size = deliveries[from]?.parts?.length ?? 1; to < deliveries.length; to++) {
    const { fault, parts } = deliveries[to] as Delivery;
    size += parts?.length ?? 1;
    if (fault || size > batchSize) break;
  }
  return to;
}
