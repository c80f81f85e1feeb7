import type { Key, KeyValue, SnapshotKey } from "@contrail-es/event";
import { compareAndSet, decodeRecord, encodeRecord, isContrailError, type StepTimeout } from "@contrail-es/runtime";
import {
  type FingerprintUse,
  type FingerprintUses,
  obsoleteFingerprints,
  withoutExpired,
  withWrite,
} from "./retention.js";

const SWEEP_EVERY_MS = 24 * 60 * 60 * 1_000;
// A sweep that its process did not finish is taken up by another after this long.
const CLAIM_MS = 10 * 60 * 1_000;
const REMOVED_AT_ONCE = 8;

/**
 * Which fingerprints of one aggregate type are in use, and when the next sweep is due. All processes share this record.
 */
interface UsageRecord {
  readonly sweepAt: number;
  readonly fingerprints: FingerprintUses;
}

/**
 * Removes one aggregate type's snapshots that were made by code which no longer runs. A snapshot is only a cache, so
 * removing one by mistake costs a replay and nothing else.
 */
export class SnapshotCollector {
  #mayPurge = true;

  constructor(
    private readonly bucket: KeyValue,
    private readonly current: Omit<SnapshotKey, "aggregateId">,
    private readonly takenAt: (key: SnapshotKey) => Promise<number>,
    private readonly wait: StepTimeout,
  ) {}

  /** Records that this code is in use, and sweeps if it is new or a sweep is due. Gives how many snapshots it removed. */
  async run(): Promise<number> {
    const { fingerprint } = this.current;
    let isDue = false;
    await this.#update(({ sweepAt, fingerprints }) => {
      const now = Date.now();
      isDue = now >= sweepAt || !(fingerprint in fingerprints);
      return { sweepAt: isDue ? now + CLAIM_MS : sweepAt, fingerprints: withWrite(fingerprints, fingerprint, now) };
    });
    return isDue ? this.#sweep() : 0;
  }

  async #sweep(): Promise<number> {
    const found = await this.#countKeys();
    const { fingerprints: known } = (await this.#read()).usage;
    const unrecorded: Record<string, FingerprintUse> = {};
    for (const [fingerprint, { count, aggregateId }] of found) {
      const use = known[fingerprint];
      if (use && count <= (use.emptyKeys ?? Infinity)) continue;
      const writtenAt = await this.takenAt({ ...this.current, aggregateId, fingerprint });
      unrecorded[fingerprint] = { writtenAt, foundAt: Date.now(), returned: use !== undefined };
    }
    const uses = { ...known, ...unrecorded };
    const obsolete = new Set(obsoleteFingerprints(uses, this.current.fingerprint, Date.now()));
    const emptied = new Set(Object.keys(uses).filter((fingerprint) => uses[fingerprint]?.emptyKeys));
    const keysOf = (fingerprints: ReadonlySet<string>): number =>
      [...fingerprints].reduce((sum, fingerprint) => sum + (found.get(fingerprint)?.count ?? 0), 0);
    // Removing keys moves later ones onto pages that have been read, so it may take several rounds.
    for (let left = keysOf(obsolete) + keysOf(emptied); left > 0; ) {
      const removed = await this.#remove(obsolete, emptied);
      left = removed > 0 && this.#mayPurge ? left - removed : 0;
    }

    await this.#update(({ fingerprints }) => {
      const next = { ...fingerprints };
      for (const [fingerprint, use] of Object.entries(uses)) {
        const isCollected = obsolete.has(fingerprint) || emptied.has(fingerprint);
        const emptyKeys = this.#mayPurge ? 0 : (found.get(fingerprint)?.count ?? 0);
        // If this fingerprint recorded a write during the sweep, its code still runs, so keep the newer record.
        if (fingerprints[fingerprint]?.writtenAt !== known[fingerprint]?.writtenAt) continue;
        next[fingerprint] = isCollected ? { writtenAt: use.writtenAt, foundAt: Date.now(), emptyKeys } : use;
      }
      return { sweepAt: Date.now() + SWEEP_EVERY_MS, fingerprints: withoutExpired(next, Date.now()) };
    });
    return keysOf(obsolete);
  }

  /** For each fingerprint, how many keys it has, and the id in one of them. */
  async #countKeys(): Promise<Map<string, { count: number; aggregateId: string }>> {
    const found = new Map<string, { count: number; aggregateId: string }>();
    for await (const page of this.#pages()) {
      for (const [, aggregateId = "", fingerprint = ""] of page) {
        found.set(fingerprint, { count: (found.get(fingerprint)?.count ?? 0) + 1, aggregateId });
      }
    }
    return found;
  }

  /** Goes through the keys once, and gives how many of them had these fingerprints. */
  async #remove(obsolete: ReadonlySet<string>, emptied: ReadonlySet<string>): Promise<number> {
    let count = 0;
    for await (const page of this.#pages()) {
      const keys = page.filter(([, , fingerprint = ""]) => obsolete.has(fingerprint) || emptied.has(fingerprint));
      // The first key is removed alone, since the server logs each purge that it refuses.
      for (let from = 0, size = 1; from < keys.length; from += size, size = REMOVED_AT_ONCE) {
        this.wait.signal?.throwIfAborted();
        await Promise.all(keys.slice(from, from + size).map((key) => this.#removeKey(key, obsolete)));
      }
      count += keys.length;
    }
    return count;
  }

  /** A user who may not purge the bucket can still free a snapshot's bytes. A key with no value reads as absent. */
  async #removeKey(key: Key, obsolete: ReadonlySet<string>): Promise<void> {
    try {
      if (this.#mayPurge) return await this.bucket.remove(key, Number.MAX_SAFE_INTEGER, this.wait);
    } catch (error) {
      if (!isContrailError(error, "UNAUTHORIZED")) throw error;
      this.#mayPurge = false;
    }
    if (obsolete.has(key[2] as string)) await this.bucket.put(key, "", this.wait);
  }

  async *#pages(): AsyncGenerator<Key[]> {
    const { bucket, wait } = this;
    const prefix = [this.current.aggregateType];
    for await (const page of bucket.keyPages?.(prefix, wait) ?? [await bucket.keys(prefix, wait)]) {
      yield page.filter((key) => key.length === 3);
    }
  }

  // The key of the usage record. It has two parts and a snapshot's key has three, so they cannot collide.
  get #key(): Key {
    return ["fingerprints", this.current.aggregateType];
  }

  async #read(): Promise<{ usage: UsageRecord; revision: number }> {
    const entry = await this.bucket.get(this.#key, this.wait);
    const revision = entry?.revision ?? 0;
    try {
      if (entry)
        return { usage: decodeRecord<UsageRecord>(entry.value, "The record of fingerprints", isUsageRecord), revision };
    } catch (error) {
      // A damaged record is made anew from the keys.
      if (!isContrailError(error, "CORRUPT_HISTORY")) throw error;
    }
    return { usage: { sweepAt: 0, fingerprints: {} }, revision };
  }

  async #update(change: (usage: UsageRecord) => UsageRecord): Promise<void> {
    await compareAndSet(
      () => this.#read(),
      ({ usage, revision }) => this.bucket.update(this.#key, encodeRecord(change(usage)), revision, this.wait),
      this.wait.signal,
    );
  }
}

function isUsageRecord({ sweepAt, fingerprints }: Partial<UsageRecord>): boolean {
  if (typeof sweepAt !== "number" || typeof fingerprints !== "object" || fingerprints === null) return false;
  return Object.values(fingerprints).every((use) => typeof use?.writtenAt === "number");
}
