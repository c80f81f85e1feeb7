import type { Key, KeyValue, KeyValueEntry } from "@contrail-es/event";
import { decodeRecord, encodeRecord, refuseNewerFormat, type Wait } from "@contrail-es/runtime";
import { Superseded } from "@contrail-es/subscription";
import { inChunks, readEntries } from "./read-entries.js";
import { SHARED_KEY, SharedEntry } from "./shared-entry.js";

/** When an instance must be woken, as of which of its versions. */
export interface Wake {
  readonly at: number | undefined;
  readonly version: number;
}

/**
 * Lists the instances of a partition that wait for a time, so that a takeover need not read the log. The log is the
 * record: an entry that is too early, or left over, costs one needless look at its instance.
 */
export class TimerIndex {
  readonly #entries = new Map<
    string,
    { readonly version: number; readonly revision: number; readonly isOwnAndDue?: boolean }
  >();
  readonly #shared: SharedEntry;

  constructor(
    private readonly bucket: KeyValue,
    private readonly prefix: Key,
  ) {
    this.#shared = new SharedEntry(bucket, [...prefix, "timer", SHARED_KEY]);
  }

  /**
   * Reads the index. If there is none, as at first and after a reset or a wipe, it is made from `fromLog`. So is an
   * index that another `version` of the workflow kept, since this version may pass over the event whose repeat would repair it.
   */
  async open(version: number, fromLog: () => Promise<Map<string, Wake>>, wait: Wait): Promise<Map<string, number>> {
    const { bucket, prefix } = this;
    const times = new Map<string, number>();
    const markerKey = [...prefix, "indexed"];
    const marker = encodeRecord({ version });
    const found = (await bucket.get(markerKey, wait))?.value ?? "";
    refuseNewerFormat(found, "The index of timers");
    // A former owner may move an instance from the shared entry to one of its own, after the keys have been listed.
    const sharedBefore = this.#shared.merge(await bucket.get([...prefix, "timer", SHARED_KEY], wait));
    let shared: KeyValueEntry | undefined;
    for (const entry of await readEntries(bucket, prefix, "timer", wait)) {
      const key = entry.key.at(-1) as string;
      if (key === SHARED_KEY) shared = entry;
      else times.set(key, this.#remember(key, entry));
    }
    for (const key of [...sharedBefore, ...this.#shared.merge(shared)]) times.set(key, 0);
    if (found === marker) return times;
    await inChunks([...(await fromLog())], async ([key, wake]) => {
      await this.set(key, wake, wait);
      if (wake.at !== undefined) times.set(key, wake.at);
    });
    await bucket.put(markerKey, marker, wait);
    return times;
  }

  /**
   * Brings an instance's entry up to date. Writes are guarded, so a former owner cannot undo a later one's. An entry that
   * this owner has made due at once can stay as it is while the instance `hasStayedBusy`: at none of those versions would
   * a former owner remove it.
   */
  async set(key: string, wake: Wake, wait: Wait, hasStayedBusy = false): Promise<void> {
    if (hasStayedBusy && this.#shared.hasOwn(key)) return;
    // If another owner has shared the instance, it may have removed the entry that this one remembers.
    await this.#setEntry(key, wake, wait, hasStayedBusy && !this.#shared.has(key));
    await this.#shared.delete(key, wake.version, wait);
  }

  /** In place of `set`, for an instance with open calls, if the caller will `flush`. Gives `false` if it takes `set` after all. */
  share(key: string, version: number): boolean {
    return !this.#entries.has(key) && this.#shared.add(key, version);
  }

  /** Stores what `share` has been given. */
  flush(wait: Wait): Promise<void> {
    return this.#shared.flush(wait);
  }

  async #setEntry(key: string, { at, version }: Wake, wait: Wait, hasStayedBusy: boolean): Promise<void> {
    const path = [...this.prefix, "timer", key];
    // Unlike `compareAndSet`, this writes first, on the revision that it remembers, and reads only after a conflict.
    for (;;) {
      const known = this.#entries.get(key);
      if (known && known.version > version) throw new Superseded();
      const canStay = at !== undefined && (known?.version === version || (hasStayedBusy && known?.isOwnAndDue));
      if (canStay) return;
      // A write that fails may have taken effect, so the entry is no longer known to be due.
      if (known) this.#entries.set(key, { version: known.version, revision: known.revision });
      if (at === undefined) {
        if (known) await this.bucket.remove(path, known.revision, wait);
        this.#entries.delete(key);
        return;
      }
      const revision = await this.bucket.update(path, encodeRecord({ at, version }), known?.revision ?? 0, wait);
      if (revision !== undefined) return void this.#entries.set(key, { version, revision, isOwnAndDue: at === 0 });
      await this.#read(key, wait);
    }
  }

  async #read(key: string, wait: Wait): Promise<void> {
    const entry = await this.bucket.get([...this.prefix, "timer", key], wait);
    if (entry) this.#remember(key, entry);
    else this.#entries.delete(key);
  }

  /** Gives the entry's due time. */
  #remember(key: string, { value, revision }: KeyValueEntry): number {
    const fits = ({ at, version }: Partial<Wake>): boolean => Number.isFinite(at) && Number.isInteger(version);
    const { at, version } = decodeRecord<Wake>(value, "An entry in the index of timers", fits);
    this.#entries.set(key, { version, revision });
    return at as number;
  }
}
