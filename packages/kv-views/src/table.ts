import { randomUUID } from "node:crypto";
import type { Key, KeyValue, KeyValueEntry, StoredDocument, ViewTable } from "@contrail-es/event";
import { kvCheckpoints } from "@contrail-es/kv-snapshots";
import { LRUCache } from "lru-cache";
import { decodeDocument, encodeDocument, slotOf } from "./document-format.js";
import { decodeCursor, encodeCursor } from "./list-cursor.js";

/** One build of a view, below a prefix in a bucket. */
export function kvTable(bucket: KeyValue, prefix: Key): ViewTable {
  const documentsKey = [...prefix, "document"];
  const checkpoints = kvCheckpoints(bucket, [...prefix, "checkpoint"]);
  // A bucket can only list all its keys at once. So a listing keeps them, in case this process serves its next page.
  const listings = new LRUCache<string, { readonly slots: readonly string[]; readonly next: number }>({
    max: 4,
    ttl: 30_000,
  });

  const documentsIn = (entries: readonly (KeyValueEntry | undefined)[]): StoredDocument[] =>
    entries.flatMap((entry) => (entry?.value ? decodeDocument(entry) : []));

  return {
    ...checkpoints,

    read: async (keys, wait) =>
      documentsIn(await Promise.all(keys.map((key) => bucket.get([...documentsKey, slotOf(key)], wait)))),

    async commit({ partition, documents, checkpoint, revision }, wait) {
      const writes = documents.map((document) =>
        bucket.update([...documentsKey, slotOf(document.key)], encodeDocument(document), document.revision, wait),
      );
      // Wait for every write, even if one fails, so that none is still under way when the caller reads again.
      await Promise.allSettled(writes);
      const revisions = await Promise.all(writes);
      if (!revisions.every((written) => written !== undefined)) return undefined;
      const written = await checkpoints.writeCheckpoint(partition, checkpoint, revision, wait);
      return written === undefined ? undefined : { revision: written, documents: revisions };
    },

    async list({ cursor, limit }, wait) {
      const listPosition = cursor === undefined ? undefined : decodeCursor(cursor);
      let listing = cursor === undefined ? undefined : listings.get(cursor);
      if (cursor !== undefined) listings.delete(cursor);
      if (!listing) {
        const slots = (await bucket.keys(documentsKey, wait)).map((key) => key.at(-1) as string);
        listing = { slots: slots.filter((slot) => !listPosition || slot > listPosition.slot).sort(), next: 0 };
      }
      const documents: StoredDocument[] = [];
      let { slots, next } = listing;
      while (documents.length < limit && next < slots.length) {
        const wanted = slots.slice(next, next + limit - documents.length);
        next += wanted.length;
        const entries = await Promise.all(wanted.map((slot) => bucket.get([...documentsKey, slot], wait)));
        documents.push(...documentsIn(entries).filter(({ json }) => json !== undefined));
      }
      if (next === slots.length) return { documents, cursor: undefined };
      const nextCursor = encodeCursor({
        slot: slots[next - 1] as string,
        listing: listPosition?.listing ?? randomUUID(),
      });
      listings.set(nextCursor, { slots, next });
      return { documents, cursor: nextCursor };
    },

    async watch(existing, wait) {
      const after = existing ? 0 : await bucket.revision(wait);
      return (async function* () {
        for await (const entries of bucket.watch(documentsKey, after, wait))
          if (entries.length > 0) yield documentsIn(entries);
      })();
    },
  };
}
