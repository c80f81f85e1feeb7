import { aggregateKey, type Position, type RecordedEvent, type ViewFilter } from "@contrail-es/event";
import { FORGOTTEN } from "@contrail-es/store";
import { partitionOf } from "@contrail-es/subscription";
import { type CompiledProjection, targetOf } from "../definition/compiled-projection.js";

/** Where an event goes in one partition of a view. */
export interface ViewRoute {
  /** The keys of the partition's own documents that the event changes. */
  readonly keys: readonly string[];
  /** The event's `where`. Such an event goes to every partition, and names no keys. */
  readonly filter?: ViewFilter | undefined;
  /** Whether this partition runs the user's `inTransaction` handler for the event. */
  readonly runsInTransaction: boolean;
}

/** The route of an event which announces that a person was forgotten. The eraser finds its documents in the log. */
const ERASURE: ViewRoute = { keys: [], runsInTransaction: false };

/** Whether an event announces that a person was forgotten. */
export function isErasure({ aggregateType }: RecordedEvent): boolean {
  return aggregateType === FORGOTTEN.aggregateType;
}

/** Gives the router of one partition of a view. Partitions go by key, and erasures after `erasesAfter` go to them all. */
export function viewRouter(
  projection: CompiledProjection,
  inTransaction: Pick<ReadonlySet<string>, "has">,
  { partition, partitions }: { readonly partition: number; readonly partitions: number },
  erasesAfter: Position | undefined,
): (event: RecordedEvent) => ViewRoute | undefined {
  const isOwn = (key: string): boolean => partitionOf(key, partitions) === partition;
  return (event) => {
    if (isErasure(event)) return erasesAfter !== undefined && event.position > erasesAfter ? ERASURE : undefined;
    const { keys: allKeys, filter } = targetOf(projection, event);
    // The user's own writes happen once, in the partition of the first key, or else of the aggregate.
    const runsInTransaction =
      inTransaction.has(event.type) && isOwn(allKeys[0] ?? aggregateKey(event.aggregateType, event.aggregateId));
    const keys = partitions === 1 ? allKeys : allKeys.filter(isOwn);
    return runsInTransaction || filter || keys.length > 0 ? { keys, filter, runsInTransaction } : undefined;
  };
}
