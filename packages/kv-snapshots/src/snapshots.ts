import { createHash } from "node:crypto";
import { promisify } from "node:util";
import { deflateRaw, inflateRaw } from "node:zlib";
import type { Key, KeyValue, Snapshot, SnapshotKey, SnapshotStore } from "@contrail-es/event";
import { ContrailError, revive, serialize, type Wait } from "@contrail-es/runtime";
import { SnapshotCollector } from "./cleanup/snapshot-collector.js";

const FORMAT = 1;
// The text before the snapshot itself has a fixed length, so the checksum is taken over bytes, not over a parse.
const prefixOf = (checksum: string): string => `{"format":${FORMAT},"checksum":"${checksum}","snapshot":`;
const PREFIX_LENGTH = prefixOf("0".repeat(64)).length;

/** Snapshots in a bucket. Each has a checksum over its key and content, so an altered or moved snapshot is refused. */
export function kvSnapshots(bucket: KeyValue): SnapshotStore {
  async function get(key: Key, wait: Wait): Promise<string | undefined> {
    const entry = await bucket.get(key, wait);
    if (!entry) return undefined;
    const content = entry.value.slice(PREFIX_LENGTH, -1);
    if (entry.value === withChecksum(key, content)) return content;
    if (Number(/^\{"format":(\d+)[,}]/.exec(entry.value)?.[1]) > FORMAT) {
      throw new ContrailError("UNSUPPORTED_FORMAT", "The snapshot has a newer format. Upgrade contrail-es.");
    }
    throw new Error("The snapshot is damaged.");
  }

  async function put(key: Key, content: string, wait: Wait): Promise<void> {
    const value = withChecksum(key, content);
    const bytes = Buffer.byteLength(value);
    if (bytes > bucket.maxValueBytes) {
      const message = `The snapshot takes ${bytes} bytes, past the limit of ${bucket.maxValueBytes}. Keep less state, or raise the server's max_payload.`;
      throw new ContrailError("LIMIT_EXCEEDED", message);
    }
    await bucket.put(key, value, wait);
  }

  const store: SnapshotStore = {
    async read(key, wait) {
      const content = await get(keyOf(key), wait);
      if (content === undefined) return undefined;
      const { value, types, provenance } = JSON.parse(content);
      return { ...(revive(value, types) as Snapshot), provenance };
    },

    async write(key, { provenance, ...snapshot }, wait) {
      const text = serialize(snapshot, "The snapshot");
      const content = provenance ? `${text.slice(0, -1)},"provenance":${JSON.stringify(provenance)}}` : text;
      await put(keyOf(key), content, wait);
    },

    async readHistory(key, wait) {
      const content = await get(historyKeyOf(key), wait);
      if (content === undefined) return undefined;
      const { logId, commits } = JSON.parse(content);
      const text = await promisify(inflateRaw)(Buffer.from(commits, "base64"));
      return { logId, commits: JSON.parse(text.toString()) };
    },

    async writeHistory(key, { logId, commits }, wait) {
      const deflated = await promisify(deflateRaw)(JSON.stringify(commits));
      await put(historyKeyOf(key), JSON.stringify({ logId, commits: deflated.toString("base64") }), wait);
    },

    collect(current, wait) {
      const takenAt = async (key: SnapshotKey): Promise<number> =>
        (await store.read(key, wait).catch(() => undefined))?.takenAt ?? 0;
      return new SnapshotCollector(bucket, current, takenAt, wait).run();
    },
  };
  return store;
}

function keyOf({ aggregateType, aggregateId, fingerprint }: SnapshotKey): Key {
  return [aggregateType, aggregateId, fingerprint];
}

// It has four parts and a snapshot's key has three, so they cannot collide, and no sweep of old snapshots removes it.
function historyKeyOf({ aggregateType, aggregateId }: Omit<SnapshotKey, "fingerprint">): Key {
  return ["history", "of", aggregateType, aggregateId];
}

function withChecksum(key: Key, content: string): string {
  const checksum = createHash("sha256").update(JSON.stringify(key)).update(content).digest("hex");
  return `${prefixOf(checksum)}${content}}`;
}
