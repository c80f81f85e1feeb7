import { aggregateKey, type Position, type RecordedEvent } from "@contrail-es/event";
import { type Logger, messageOf, type Wait } from "@contrail-es/runtime";
import { HandlerFault, redactError, refusedRetry } from "@contrail-es/subscription";
import { targetOf } from "../definition/compiled-projection.js";
import type { OpenDocument } from "../storage/document.js";
import { type RefoldContext, refold } from "./refold.js";

/** What one partition of a view needs to put a dead letter in its place. */
export interface LateEventContext extends RefoldContext {
  /** The view's errors may quote personal data. */
  readonly personal: boolean;
  readonly logger: Logger;
  /** The event types that run the user's own SQL. */
  readonly ownWriteTypes: ReadonlySet<string>;
  /** The last position at which any partition may have run that SQL. */
  writtenThrough(wait: Wait): Promise<Position>;
}

/** Folds documents again with the events of a dead letter in their place. Each that gets one lists it in `retried`. */
export function refoldWith(
  context: LateEventContext,
  events: readonly RecordedEvent[],
  documents: ReadonlyMap<string, OpenDocument>,
  reached: Position,
  wait: Wait,
): Promise<void> {
  const failed = (position: Position, error: unknown): never => {
    if (events.some((event) => event.position === position)) throw new HandlerFault(error);
    const redacted = messageOf(context.personal ? redactError(error) : error);
    throw refusedRetry(
      `the event at position ${position} fails when it is folded again (${redacted}).`,
      "Reset the view",
    );
  };
  const policy = {
    reached,
    late: new Set(events.map(({ position }) => position)),
    keepsGoing: false,
    failed,
    unreadable: ({ position }: { position: Position }, error: unknown) => failed(position, error),
  };
  return refold(context, documents, policy, wait);
}

/**
 * Refuses to run an event's SQL after that of a later event about the same thing: one that shares a document's key,
 * or the aggregate if either has no key. A `where` may share any document. SQL cannot be undone and run again in order.
 */
export async function checkNoLaterWrites(
  context: LateEventContext,
  late: readonly RecordedEvent[],
  wait: Wait,
): Promise<void> {
  const { name, projection, history, irregular, logger, ownWriteTypes: types } = context;
  const aggregateOf = (event: RecordedEvent): string => aggregateKey(event.aggregateType, event.aggregateId);
  const overlap = (a: RecordedEvent, b: RecordedEvent): boolean => {
    const [ours, theirs] = [targetOf(projection, a), targetOf(projection, b)];
    if ([ours, theirs].some(({ keys, filter }) => !filter && keys.length === 0))
      return aggregateOf(a) === aggregateOf(b);
    return Boolean(ours.filter ?? theirs.filter) || ours.keys.some((key) => theirs.keys.includes(key));
  };
  const matches = (event: RecordedEvent): boolean =>
    late.some((one) => overlap(one, event) || aggregateOf(one) === aggregateOf(event));
  const after = (late.at(-1) as RecordedEvent).position;
  const through = await context.writtenThrough(wait);
  if (through <= after) return;
  const isLeftOut = await irregular.leftOut(wait);
  let hasSameAggregate = false;
  for await (const deliveries of history.read({ types, after, through, matches, unlocked: false }, wait)) {
    for (const { event, fault, position } of deliveries) {
      if (fault || !event || isLeftOut(position)) continue;
      hasSameAggregate = true;
      if (!late.some((one) => overlap(one, event))) continue;
      const why = `inTransaction has already run for the later event at position ${position}, whose rows this one could overwrite.`;
      throw refusedRetry(why, "Reset the view");
    }
  }
  if (!hasSameAggregate) return;
  const message = `${name} runs the SQL for position ${after} after that for later events of its aggregate, which have other keys. If they write the same rows, reset the view.`;
  logger.warn(message, { subscription: name, position: after });
}
