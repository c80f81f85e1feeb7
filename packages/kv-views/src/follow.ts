import type { Key, KeyValue, StoredDocument, TableWrites } from "@contrail-es/event";
import { ContrailError, type Wait } from "@contrail-es/runtime";
import { decodeDocument, isDocument } from "./document-format.js";

const CAUGHT_UP: TableWrites = { documents: [], checkpoints: [], isCaughtUp: true };

/** The documents and checkpoints below the prefix of a build, in the order in which they were written. */
export async function* followBuild(bucket: KeyValue, prefix: Key, wait: Wait): AsyncGenerator<TableWrites> {
  let hasCaughtUp = false;
  for await (const entries of bucket.follow(prefix, wait)) {
    hasCaughtUp ||= entries.length === 0;
    const documents: StoredDocument[] = [];
    const checkpoints: TableWrites["checkpoints"][number][] = [];
    for (const entry of entries) {
      const { value, revision } = entry;
      // The marker of a deletion from outside need not name its document, so the reader has to start again.
      if (value === "" && hasCaughtUp)
        throw new ContrailError("UNAVAILABLE", `A key of view ${prefix[0]}@${prefix[1]} was deleted from outside.`);
      if (value === "") continue;
      const [kind, partition] = isDocument(entry) ? ["document"] : entry.key.slice(prefix.length);
      if (kind === "document") documents.push(decodeDocument(entry));
      else if (kind === "checkpoint") checkpoints.push({ partition: Number(partition), value, revision });
    }
    yield entries.length === 0 ? CAUGHT_UP : { documents, checkpoints, isCaughtUp: false };
  }
}
