import type { Key, KeyValue, SnapshotKey } from "@contrail-es/event";
import { decodeRecord, encodeRecord, isContrailError, type Wait } from "@contrail-es/runtime";
import { type FingerprintUse, type FingerprintUses, obsolete, withoutExpired, withWrite } from "./retention.js";

const SWEEP_EVERY_MS = 24 * 60 * 60 * 1_000;
// A sweep that its process did not finish is taken up by another after this long.
const CLAIM_MS = 10 * 60 * 1_000;
const REMOVED_AT_ONCE = 8;

/** The record that the processes which snapshot one aggregate type share. */
interface Ledger {
  readonly sweepAt: number;
  readonly fingerprints: FingerprintUses;
}

/** Collects one aggregate type's snapshots of code that is gone. A mistake here costs a replay, and nothing else. */
export class Collector {
  #mayPurge = true;

  constructor(
    private readonly bucket: KeyValue,
    private readonly own: Omit<SnapshotKey, "aggregateId">,
    private readonly takenAt: (key: SnapshotKey) => Promise<number>,
    private readonly wait: Wait,
  ) {}

  /** Records that this code is in use, and sweeps if it is new or a sweep is due. Gives how many snapshots went. */
  async run(): Promise<number> {
    const { fingerprint } = this.own;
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
    const { fingerprints: known } = (await this.#read()).ledger;
    const unrecorded: Record<string, FingerprintUse> = {};
    for (const [fingerprint, { count, aggregateId }] of found) {
      const use = known[fingerprint];
      if (use && count <= (use.emptyKeys ?? Infinity)) continue;
      const writtenAt = await this.takenAt({ ...this.own, aggregateId, fingerprint });
      unrecorded[fingerprint] = { writtenAt, foundAt: Date.now(), returned: use !== undefined };
    }
    const uses = { ...known, ...unrecorded };
    const gone = new Set(obsolete(uses, this.own.fingerprint, Date.now()));
    const emptied = new Set(Object.keys(uses).filter((fingerprint) => uses[fingerprint]?.emptyKeys));
    const keysOf = (fingerprints: ReadonlySet<string>): number =>
      [...fingerprints].reduce((sum, fingerprint) => sum + (found.get(fingerprint)?.count ?? 0), 0);
    // Removing keys moves later ones onto pages that have been read, so it may take several rounds.
    for (let left = keysOf(gone) + keysOf(emptied); left > 0; ) {
      const removed = await this.#remove(gone, emptied);
      left = removed > 0 && this.#mayPurge ? left - removed : 0;
    }

    await this.#update(({ fingerprints }) => {
      const next = { ...fingerprints };
      for (const [fingerprint, use] of Object.entries(uses)) {
        const isCollected = gone.has(fingerprint) || emptied.has(fingerprint);
        const emptyKeys = this.#mayPurge ? 0 : (found.get(fingerprint)?.count ?? 0);
        // Code that has recorded a write during the sweep knows better.
        if (fingerprints[fingerprint]?.writtenAt !== known[fingerprint]?.writtenAt) continue;
        next[fingerprint] = isCollected ? { writtenAt: use.writtenAt, foundAt: Date.now(), emptyKeys } : use;
      }
      return { sweepAt: Date.now() + SWEEP_EVERY_MS, fingerprints: withoutExpired(next, Date.now()) };
    });
    return keysOf(gone);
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
  async #remove(gone: ReadonlySet<string>, emptied: ReadonlySet<string>): Promise<number> {
    let count = 0;
    for await (const page of this.#pages()) {
      const keys = page.filter(([, , fingerprint = ""]) => gone.has(fingerprint) || emptied.has(fingerprint));
      // The first goes alone, since the server logs each purge that it refuses.
      for (let from = 0, size = 1; from < keys.length; from += size, size = REMOVED_AT_ONCE) {
        this.wait.signal?.throwIfAborted();
        await Promise.all(keys.slice(from, from + size).map((key) => this.#removeKey(key, gone)));
      }
      count += keys.length;
    }
    return count;
  }

  /** A user who may not purge the bucket can still free a snapshot's bytes. A key with no value reads as absent. */
  async #removeKey(key: Key, gone: ReadonlySet<string>): Promise<void> {
    try {
      if (this.#mayPurge) return await this.bucket.remove(key, Number.MAX_SAFE_INTEGER, this.wait);
    } catch (error) {
      if (!isContrailError(error, "UNAUTHORIZED")) throw error;
      this.#mayPurge = false;
    }
    if (gone.has(key[2] as string)) await this.bucket.put(key, "", this.wait);
  }

  async *#pages(): AsyncGenerator<Key[]> {
    const { bucket, wait } = this;
    const prefix = [this.own.aggregateType];
    for await (const page of bucket.keyPages?.(prefix, wait) ?? [await bucket.keys(prefix, wait)]) {
      yield page.filter((key) => key.length === 3);
    }
  }

  // That of a snapshot has three parts.
  get #key(): Key {
    return ["fingerprints", this.own.aggregateType];
  }

  async #read(): Promise<{ ledger: Ledger; revision: number }> {
    const entry = await this.bucket.get(this.#key, this.wait);
    const revision = entry?.revision ?? 0;
    try {
      if (entry) return { ledger: decodeRecord<Ledger>(entry.value, "The record of fingerprints", fits), revision };
    } catch (error) {
      // A damaged record is made anew from the keys.
      if (!isContrailError(error, "CORRUPT_HISTORY")) throw error;
    }
    return { ledger: { sweepAt: 0, fingerprints: {} }, revision };
  }

  async #update(change: (ledger: Ledger) => Ledger): Promise<void> {
    for (;;) {
      const { ledger, revision } = await this.#read();
      if (await this.bucket.update(this.#key, encodeRecord(change(ledger)), revision, this.wait)) return;
      this.wait.signal?.throwIfAborted();
    }
  }
}

function fits({ sweepAt, fingerprints }: Partial<Ledger>): boolean {
  if (typeof sweepAt !== "number" || typeof fingerprints !== "object" || fingerprints === null) return false;
  return Object.values(fingerprints).every((use) => typeof use?.writtenAt === "number");
}
