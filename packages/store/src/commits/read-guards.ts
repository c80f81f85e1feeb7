import type { LogEntry, NewLogEntry } from "@contrail-es/event";
import { newId } from "@contrail-es/runtime";
import type { EncodedEvent, EventAddress } from "../events/stored-event.js";
import { type Head, NO_HEAD, nextCommit } from "./commit.js";
import { TRANSACTION_TYPE } from "./internal-types.js";

// A user's command id cannot begin with "contrail:", so no receipt has such an id.
const ID_PREFIX = "contrail:read:";

/** An aggregate that a transaction has read and not written, with the head at which it was read. */
export interface Read {
  readonly at: EventAddress;
  readonly head: Head;
}

/**
 * The entry that fails a batch if the aggregate has moved on. It is the first commit of an aggregate of its own, so the
 * one that was read stays as it is. It has the type of receipts, which every version of Contrail hides from readers.
 */
export function readGuardFor({ at, head }: Read, events: readonly EncodedEvent[]): NewLogEntry {
  return {
    aggregateType: TRANSACTION_TYPE,
    aggregateId: `${ID_PREFIX}${newId()}`,
    body: nextCommit(NO_HEAD, events).body,
    after: head.sequence,
    guarded: { aggregateType: at.aggregateType, aggregateId: at.aggregateId },
  };
}

/** Whether a commit is a read guard. It has done its work once it is stored, so nothing shows or exports it. */
export function isReadGuard({ aggregateType, aggregateId }: Pick<LogEntry, "aggregateType" | "aggregateId">): boolean {
  return aggregateType === TRANSACTION_TYPE && aggregateId.startsWith(ID_PREFIX);
}
