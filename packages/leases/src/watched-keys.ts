import type { Key, KeyValue, KeyValueEntry } from "@contrail-es/event";
import {
  type ContrailError,
  isContrailError,
  Listeners,
  needsOperator,
  sharedController,
  sleep,
  type Wait,
  withoutContext,
} from "@contrail-es/runtime";

/** An entry as `WatchedKeys` holds it. */
export interface WatchedEntry<T> {
  readonly key: Key;
  /** `undefined` if it could not be read. */
  readonly value: T | undefined;
  /** Why it could not be read. */
  readonly error?: unknown;
  readonly revision: number;
  /** When this process first saw this revision, on its own monotonic clock. */
  readonly seenAt: number;
}

// These pauses are fixed and do not grow: lease expiry is judged from this copy, so it must be current again soon
// after an outage, however long that was.
const RETRY_MS = 100;
const REFUSED_RETRY_MS = 500;

/**
 * A local copy of the few keys below a prefix, kept up to date by a watch. The copy may lag, so use it to decide when
 * to write, and guard the write itself by revision.
 */
export class WatchedKeys<T> {
  readonly #entries = new Map<string, WatchedEntry<T>>();
  readonly #listeners = new Listeners();
  readonly #closing = sharedController();
  #following: Promise<void> | undefined;

  constructor(
    readonly bucket: KeyValue,
    private readonly prefix: Key,
    private readonly parse: (text: string) => T,
    /** Called when the bucket starts to refuse a watch. The copy is then kept up to date by polling. */
    private readonly onRefused?: (error: ContrailError) => void,
  ) {}

  /** Resolves once the copy is loaded. */
  async open(wait: Wait): Promise<this> {
    const loadedAt = await this.#load(wait);
    this.#following = withoutContext(() => this.#follow(loadedAt, wait.timeoutMs));
    return this;
  }

  get(key: Key): WatchedEntry<T> | undefined {
    return this.#entries.get(JSON.stringify(key));
  }

  all(): IterableIterator<WatchedEntry<T>> {
    return this.#entries.values();
  }

  /** Calls `listener` after each change. Returns the function that removes it. */
  onChange(listener: () => void): () => void {
    return this.#listeners.add(listener);
  }

  /** Reads a key from the bucket itself. Throws if its value cannot be read. */
  async refresh(key: Key, wait: Wait): Promise<WatchedEntry<T> | undefined> {
    const before = this.get(key);
    const entry = await this.bucket.get(key, wait);
    if (entry) this.#apply([entry]);
    else if (before) this.drop(before);
    if (entry && this.get(key)?.value === undefined) this.parse(entry.value);
    return this.get(key);
  }

  /** Writes by revision, as the bucket does, and has the result in the copy at once. */
  async update(key: Key, value: string, revision: number, wait: Wait): Promise<number | undefined> {
    const written = await this.bucket.update(key, value, revision, wait);
    if (written !== undefined) this.#apply([{ key, value, revision: written }]);
    return written;
  }

  /** Drops an entry that is no longer in the bucket, unless a newer one has come. */
  drop(entry: WatchedEntry<T>): void {
    if (this.get(entry.key) !== entry) return;
    this.#entries.delete(JSON.stringify(entry.key));
    this.#listeners.emit();
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#following;
  }

  async #load(wait: Wait): Promise<number> {
    const before = [...this.all()];
    const revision = await this.bucket.revision(wait);
    const entries = await entriesBelow(this.bucket, this.prefix, wait);
    this.#apply(entries);
    const present = new Set(entries.map(({ key }) => JSON.stringify(key)));
    for (const entry of before) if (!present.has(JSON.stringify(entry.key))) this.drop(entry);
    return revision;
  }

  async #follow(loadedAt: number, timeoutMs: number): Promise<void> {
    const wait = { timeoutMs: Math.max(timeoutMs, 1_000), signal: this.#closing.signal };
    let wasRefused = false;
    for (let after: number | undefined = loadedAt; !wait.signal.aborted; after = undefined) {
      try {
        for await (const entries of this.bucket.watch(this.prefix, after ?? (await this.#load(wait)), wait)) {
          wasRefused = false;
          this.#apply(entries);
        }
      } catch (error) {
        if (isContrailError(error, "CLOSED")) return;
        // An outage is not reported here: the code that writes to the bucket meets it too, and can say what it affects.
        if (needsOperator(error) && !wasRefused) this.onRefused?.(error);
        wasRefused ||= needsOperator(error);
        await sleep(needsOperator(error) ? REFUSED_RETRY_MS : RETRY_MS, wait.signal).catch(() => {});
      }
    }
  }

  #apply(entries: readonly KeyValueEntry[]): void {
    const newer = entries.filter(({ key, revision }) => revision > (this.get(key)?.revision ?? 0));
    for (const { key, value, revision } of newer) {
      this.#entries.set(JSON.stringify(key), {
        key,
        ...this.#tryParse(value),
        revision,
        seenAt: performance.now(),
      });
    }
    if (newer.length > 0) this.#listeners.emit();
  }

  #tryParse(text: string): Pick<WatchedEntry<T>, "value" | "error"> {
    try {
      return { value: this.parse(text) };
    } catch (error) {
      return { value: undefined, error };
    }
  }
}

/** Every entry below a prefix. */
async function entriesBelow(bucket: KeyValue, prefix: Key, wait: Wait): Promise<KeyValueEntry[]> {
  const entries = await Promise.all((await bucket.keys(prefix, wait)).map((key) => bucket.get(key, wait)));
  return entries.filter((entry) => entry !== undefined);
}
