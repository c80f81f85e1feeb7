import type { Position, RecordedEvent, StoredDocument } from "@contrail-es/event";
import type { Wait } from "@contrail-es/runtime";
import { bytesOf, type OpenDocument, openOrBegin } from "../storage/document.js";
import type { RefoldContext } from "./refold.js";

// Each list of keys and each group of documents costs a read of the log. The partitions of a view share these bounds.
const KEY_LIST_BYTES = 16 * 1024 * 1024;
const GROUP_BYTES = 16 * 1024 * 1024;
const KEY_BYTES = 64;

/** Some documents that are to be folded again, and what storage holds of them. */
export interface RefoldGroup {
  readonly open: Map<string, OpenDocument>;
  readonly stored: Map<string, StoredDocument | undefined>;
}

/**
 * The keys that a partition's events have named up to a position, in lists that fit in memory. Storage cannot say, since
 * it does not list deleted documents, and one that a `{ where }` event deleted may no longer match that event.
 */
export async function* keysInLog(
  { projection, history, targetOf }: RefoldContext,
  through: Position,
  partitions: number,
  wait: Wait,
): AsyncGenerator<Iterable<string>> {
  // A list has the keys from `first` to just before `end`. Whenever it grows too long, its upper half is put off.
  let first: string | undefined = "";
  while (first !== undefined) {
    const from: string = first;
    let end: string | undefined;
    let keys = new Set<string>();
    let bytes = 0;
    const add = (key: string): void => {
      if (key < from || (end !== undefined && key >= end) || keys.has(key)) return;
      keys.add(key);
      bytes += KEY_BYTES + key.length;
      if (bytes <= KEY_LIST_BYTES / partitions || keys.size < 2) return;
      const sorted = [...keys].sort();
      end = sorted.splice(sorted.length >> 1)[0];
      keys = new Set(sorted);
      bytes = sorted.reduce((total, kept) => total + KEY_BYTES + kept.length, 0);
    };
    // As no event matches, only those are decrypted that cannot be read otherwise. `refold` reports any that still fail.
    const matches = (event: RecordedEvent): boolean => {
      for (const key of targetOf(event).keys) add(key);
      return false;
    };
    const query = { types: new Set(projection.on.keys()), through, matches, unlocked: true };
    for await (const _unreadable of history.read(query, wait));
    yield keys;
    first = end;
  }
}

/** Gathers stored documents into the largest groups that may be folded again at once. */
export async function* refoldGroups(
  reads: AsyncIterable<ReadonlyMap<string, StoredDocument | undefined>>,
  partitions: number,
): AsyncGenerator<RefoldGroup> {
  const group: RefoldGroup = { open: new Map(), stored: new Map() };
  let bytes = 0;
  for await (const read of reads) {
    for (const [key, stored] of read) {
      group.open.set(key, { ...openOrBegin(key, stored), value: undefined });
      group.stored.set(key, stored);
      // A document is held twice: as it is stored, and as it is folded.
      bytes += 2 * (stored ? bytesOf(stored) : KEY_BYTES + key.length);
    }
    if (bytes < GROUP_BYTES / partitions) continue;
    yield group;
    group.open.clear();
    group.stored.clear();
    bytes = 0;
  }
  if (group.open.size > 0) yield group;
}
