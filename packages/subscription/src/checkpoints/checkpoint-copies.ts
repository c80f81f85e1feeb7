import type { Key, KeyValue } from "@contrail-es/event";
import { decodeRecord, encodeRecord, sleep, type Wait } from "@contrail-es/runtime";
import type { PartitionAssignment, PartitionSink } from "../delivery/event-sink.js";
import type { VerifiedPosition } from "./verified-position.js";

const INTERVAL_MS = 5_000;
const WRITE_WAIT = { timeoutMs: 1_000 };

/** A recent checkpoint of one partition. */
interface CheckpointCopy {
  readonly logId: string;
  readonly partitions: number;
  readonly start: VerifiedPosition;
  readonly reached: VerifiedPosition;
}

const copiesKey = (name: string): Key => ["checkpoint", name];

/**
 * Copies of checkpoints, in another bucket. Without its checkpoint, a subscription with `start: "now"` would restart at
 * the end of the log, and skip what it had not handled.
 */
export class CheckpointCopies {
  constructor(private readonly bucket: KeyValue) {}

  /** A place before all that `name` has not handled, if it has run on this log. */
  async find(name: string, logId: string, wait: Wait): Promise<VerifiedPosition | undefined> {
    const read = async (key: Key): Promise<CheckpointCopy[]> => {
      const entry = await this.bucket.get(key, wait);
      return entry ? [decodeRecord<CheckpointCopy>(entry.value, `The copy of a checkpoint of ${name}`)] : [];
    };
    const found = await Promise.all((await this.bucket.keys(copiesKey(name), wait)).map(read));
    const copies = found.flat().filter((copy) => copy.logId === logId);
    // A partition that has no copy has never moved.
    const positions = copies.map(({ partitions, start, reached }) => (copies.length < partitions ? start : reached));
    return positions.sort((a, b) => (a.position < b.position ? -1 : 1))[0];
  }

  /** Adds to a sink's background work the upkeep of its partition's copy. */
  keptBy(sink: PartitionSink, name: string, assignment: PartitionAssignment): PartitionSink {
    const runInBackground = sink.runInBackground?.bind(sink);
    sink.runInBackground = async (signal) =>
      void (await Promise.all([runInBackground?.(signal), this.#keep(name, assignment, signal)]));
    return sink;
  }

  remove(name: string, wait: Wait): Promise<void> {
    return this.bucket.clear(copiesKey(name), wait);
  }

  async #keep(
    name: string,
    { registration, partition, claim, reached }: PartitionAssignment,
    signal: AbortSignal,
  ): Promise<void> {
    const { logId, partitions, start } = registration;
    let stored: string | undefined;
    const write = async (): Promise<void> => {
      const { position, eventId } = reached();
      const text = encodeRecord({ logId, partitions, start, reached: { position, eventId } } satisfies CheckpointCopy);
      if (text === stored || !claim.held) return;
      try {
        await this.bucket.put([...copiesKey(name), String(partition)], text, WRITE_WAIT);
        stored = text;
      } catch {
        // An older copy only makes more events come again, and the next round tries again.
      }
    };
    while (!signal.aborted) {
      await write();
      await sleep(INTERVAL_MS, signal).catch(() => {});
    }
    await write();
  }
}
