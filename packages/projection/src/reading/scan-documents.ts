import { createHash } from "node:crypto";
import type { FollowTable, StoredDocument, ViewFilter, ViewQuery } from "@contrail-es/event";
import { compareDocuments, isAfter, matches, placeOf } from "@contrail-es/query";
import type { Wait } from "@contrail-es/runtime";
import { partitionOf } from "@contrail-es/subscription";
import { type OpenDocument, openDocument } from "../storage/document.js";

// A scan meets a document again if it is written meanwhile, and the later version must replace the earlier one. So
// these functions remember keys. If that would take too much memory, they do a part of the work, and scan again.

const MAX_KEPT_CHARACTERS = 16_000_000;
const MAX_COUNTED_KEYS = 1_000_000;
const PLAIN_KEY_LENGTH = 40;

/** The start of a query's answer. */
export interface ScannedDocuments {
  /** In order, with none missing between them. There may be fewer than the limit, even if more follow. */
  readonly documents: OpenDocument[];
  /** Where the next scan starts, if any document was left out. */
  readonly next: ViewQuery["startAfter"];
}

/** Reads a whole table once, and keeps the first documents that match, up to the limit or a bound on their size. */
export async function scanFirst(
  follow: FollowTable,
  { filter, order, startAfter, limit }: Omit<ViewQuery, "indexes">,
  wait: Wait,
): Promise<ScannedDocuments> {
  const kept = new Map<string, OpenDocument & { readonly size: number }>();
  let keptSize = 0;
  // Every match up to this one is kept, and none after it.
  let last: OpenDocument | undefined;

  const drop = (key: string): void => {
    keptSize -= kept.get(key)?.size ?? 0;
    kept.delete(key);
  };
  const trim = (): OpenDocument[] => {
    const sorted = [...kept.values()].sort((a, b) => compareDocuments(a, b, order));
    while (sorted.length > limit || (sorted.length > 1 && keptSize > MAX_KEPT_CHARACTERS)) {
      drop((sorted.pop() as OpenDocument).key);
      last = sorted.at(-1);
    }
    return sorted;
  };

  await scan(follow, wait, (stored) => {
    drop(stored.key);
    if (stored.json === undefined) return;
    const document = openDocument(stored);
    if (!matches(filter, document.value) || (startAfter && !isAfter(document, startAfter, order))) return;
    if (last && compareDocuments(document, last, order) > 0) return;
    const size = stored.key.length + stored.json.length;
    kept.set(stored.key, { ...document, size });
    keptSize += size;
    if (kept.size >= 2 * limit || keptSize > 2 * MAX_KEPT_CHARACTERS) trim();
  });
  const documents = trim();
  return { documents, next: last && placeOf(last, order) };
}

/** Counts the documents of a table that match, each once. It remembers at most `maxKeys` keys at a time. */
export async function scanCount(
  follow: FollowTable,
  filter: ViewFilter,
  wait: Wait,
  maxKeys = MAX_COUNTED_KEYS,
): Promise<number> {
  // Each scan counts the keys that fall into one of `parts` parts. A part that is too large is split in two.
  const pending = [{ part: 0, parts: 1 }];
  let count = 0;
  for (let { part, parts } of pending) {
    const keys = new Set<string>();
    const isInPart = (key: string): boolean => parts === 1 || partitionOf(key, parts) === part;
    await scan(follow, wait, (stored) => {
      const key = shortKeyOf(stored.key);
      if (!isInPart(key)) return;
      if (stored.json !== undefined && matches(filter, openDocument(stored).value)) keys.add(key);
      else keys.delete(key);
      if (keys.size <= maxKeys) return;
      pending.push({ part: part + parts, parts: 2 * parts });
      parts *= 2;
      for (const one of keys) if (!isInPart(one)) keys.delete(one);
    });
    count += keys.size;
  }
  return count;
}

async function scan(follow: FollowTable, wait: Wait, visit: (stored: StoredDocument) => void): Promise<void> {
  for await (const { documents, isCaughtUp } of follow(wait)) {
    for (const stored of documents) visit(stored);
    if (isCaughtUp) return;
  }
}

/** A hash is longer than any plain key, so the two cannot be confused. */
function shortKeyOf(key: string): string {
  return key.length <= PLAIN_KEY_LENGTH ? key : createHash("sha256").update(key, "utf16le").digest("base64");
}
