import type { Key, KeyValue, KeyValueEntry } from "@contrail-es/event";
import { decodeRecord, encodeRecord, SingleFlight, type Wait } from "@contrail-es/runtime";
import { Superseded } from "@contrail-es/subscription";

/** Where the shared entry stands among the others. No instance has an empty key. */
export const SHARED_KEY = "";
// The first release would take the entry for one instance's and remove it. It stops at this format instead.
const FORMAT = 2;
const MAX_BYTES = 16 * 1_024;

interface SharedRecord {
  readonly instances: readonly (readonly [key: string, version: number])[];
}

/**
 * One entry of the timer index for many instances that are due at once, since they have open calls. It is written once for
 * a batch of events, where entries of their own would take a write and a removal each. An instance that has left it stays
 * in the stored entry until the next write, which costs a takeover one needless look.
 */
export class SharedEntry {
  readonly #instances = new Map<string, { readonly version: number; readonly isOwn: boolean }>();
  readonly #writing = new SingleFlight<void>();
  #bytes = 0;
  #revision = 0;
  #mustWrite = false;

  constructor(
    private readonly bucket: KeyValue,
    private readonly path: Key,
  ) {}

  /** Takes in what another owner has stored, and gives the keys in it. */
  merge(entry: KeyValueEntry | undefined): string[] {
    const isValid = ({ instances }: Partial<SharedRecord>): boolean =>
      Array.isArray(instances) && instances.every((pair) => typeof pair?.[0] === "string" && Number.isInteger(pair[1]));
    const stored = entry && decodeRecord(entry.value, "The index of open calls", isValid, FORMAT);
    this.#revision = entry?.revision ?? 0;
    return (stored?.instances ?? []).map(([key, version]) => {
      if ((this.#instances.get(key)?.version ?? 0) < version) this.#set(key, version, false);
      return key;
    });
  }

  has(key: string): boolean {
    return this.#instances.has(key);
  }

  /** Whether this owner has added the instance. */
  hasOwn(key: string): boolean {
    return this.#instances.get(key)?.isOwn === true;
  }

  /** Adds an instance, unless there is no room. The next `flush` stores it. */
  add(key: string, version: number): boolean {
    this.#checkVersion(key, version);
    const maxBytes = Math.min(MAX_BYTES, this.bucket.maxValueBytes / 4);
    if (!this.#instances.has(key) && this.#bytes + bytesOf(key) > maxBytes) return false;
    this.#set(key, version, true);
    this.#mustWrite = true;
    return true;
  }

  /** Lets an instance go, as of one of its versions. The last to go removes the stored entry. */
  async delete(key: string, version: number, wait: Wait): Promise<void> {
    this.#checkVersion(key, version);
    if (!this.#instances.delete(key)) return;
    this.#bytes -= bytesOf(key);
    if (this.#instances.size > 0) return;
    this.#mustWrite = true;
    await this.flush(wait);
  }

  /** Resolves once every instance that was added before the call is stored, or has left. */
  async flush(wait: Wait): Promise<void> {
    while (this.#writing.current()) await this.#writing.settled();
    if (!this.#mustWrite) return;
    await this.#writing.run(() =>
      this.#write(wait).catch((error: unknown) => {
        this.#mustWrite = true;
        throw error;
      }),
    );
  }

  /** Writes are guarded, and after a conflict keep all that is stored. So no owner drops an instance that another needs. */
  async #write(wait: Wait): Promise<void> {
    const { bucket, path } = this;
    for (;;) {
      this.#mustWrite = false;
      const instances = Array.from(this.#instances, ([key, { version }]) => [key, version]);
      if (instances.length === 0) {
        if (this.#revision > 0) await bucket.remove(path, this.#revision, wait);
        this.#revision = 0;
        return;
      }
      const revision = await bucket.update(path, encodeRecord({ instances }, FORMAT), this.#revision, wait);
      if (revision !== undefined) {
        this.#revision = revision;
        return;
      }
      this.merge(await bucket.get(path, wait));
    }
  }

  #set(key: string, version: number, isOwn: boolean): void {
    if (!this.#instances.has(key)) this.#bytes += bytesOf(key);
    this.#instances.set(key, { version, isOwn });
  }

  #checkVersion(key: string, version: number): void {
    if ((this.#instances.get(key)?.version ?? 0) > version) throw new Superseded();
  }
}

/** The room that an instance takes in the record, at any version. */
function bytesOf(key: string): number {
  return Buffer.byteLength(JSON.stringify([key, Number.MAX_SAFE_INTEGER]));
}
