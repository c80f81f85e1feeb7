import type { Log, NewEvent, Origin } from "@contrail-es/event";
import type { Wait } from "@contrail-es/runtime";
import { type Commit, type Head, NO_HEAD } from "../../commits/commit.js";
import { FORGOTTEN } from "../../commits/internal-types.js";
import type { EncodedEvent, EventAddress } from "../../events/stored-event.js";

/** The part of `Commits` that the binding is read and written through. It needs no keys, as the rest of `Commits` does. */
export interface BindingLog {
  last(at: EventAddress, wait: Wait): Promise<Commit | undefined>;
  encode(events: readonly NewEvent[], origin: Origin): EncodedEvent[];
  write(at: EventAddress, head: Head, events: readonly EncodedEvent[], wait: Wait): Promise<Head | undefined>;
}

const BINDING = { aggregateType: FORGOTTEN.aggregateType, aggregateId: "store" };

/** The id of the key store that a log was first used with. Without this record, a wiped key store would look new. */
export async function boundKeyStoreId(log: BindingLog, wait: Wait): Promise<string | undefined> {
  const last = await log.last(BINDING, wait);
  return last && String(last.events[0]?.metadata?.store);
}

/** Whether a log may hold personal fields. It is bound to a key store before the first of them is written. */
export async function isBoundToKeyStore(log: Log, wait: Wait): Promise<boolean> {
  return (await log.last(BINDING.aggregateType, BINDING.aggregateId, wait)) !== undefined;
}

/** Binds a log to the key store with this id, unless the log is bound already. */
export async function bindKeyStore(log: BindingLog, id: string, wait: Wait): Promise<void> {
  await log.write(BINDING, NO_HEAD, log.encode([{ type: "Tied" }], { metadata: { store: id } }), wait);
}
