import type { Log } from "@contrail-es/event";
import { ContrailError, Listeners, SingleFlight, type Wait, withoutContext, withTimeout } from "@contrail-es/runtime";
import { LRUCache } from "lru-cache";
import { FORGOTTEN } from "../../commits/internal-types.js";
import type { Keys } from "./fetched-keys.js";
import type { KeyRecords } from "./key-records.js";

const CACHED_KEYS = 50_000;
const CHECKS_PER_CACHE_TIME = 4;

/**
 * The keys that this process holds in memory. The keys, and whatever they decrypted, are valid for one epoch. An epoch
 * ends when the log announces a destroyed key, or when the log could not be checked for announcements for `cacheMs`.
 */
export class Keyring {
  readonly #keys = new LRUCache<string, { readonly key: Buffer | null }>({ max: CACHED_KEYS });
  readonly #names = new LRUCache<string, string>({ max: CACHED_KEYS });
  readonly #listeners = new Listeners();
  readonly #checking = new SingleFlight<void>();
  #epoch = 0;
  #lastAnnouncement = 0;
  #validUntil = 0;
  #checkTimer: NodeJS.Timeout | undefined;
  #expiryTimer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(
    readonly records: KeyRecords,
    private readonly log: Log,
    private readonly cacheMs: number,
  ) {}

  /** Looks at the clock, because a process that was frozen runs other callbacks before its timers. */
  get epoch(): number {
    if (this.#validUntil > 0 && performance.now() >= this.#validUntil) {
      this.#validUntil = 0;
      this.#endEpoch();
    }
    return this.#epoch;
  }

  /** Calls `listener` whenever an epoch ends. */
  onEpochEnd(listener: () => void): void {
    this.#listeners.add(listener);
  }

  /** Reports that the log announces a destroyed key at this sequence. If that is news, the epoch ends. */
  noteAnnouncement(sequence: number): void {
    if (sequence <= this.#lastAnnouncement) return;
    this.#lastAnnouncement = sequence;
    this.#endEpoch();
  }

  /** Drops every key that this process holds, and whatever those decrypted. */
  clear(): void {
    this.#endEpoch();
  }

  /** The keys with these names. */
  fetch(names: Iterable<string>, wait: Wait): Promise<Keys> {
    const wanted = [...new Set(names)];
    return this.#inOneEpoch(wait, async (epoch) => {
      const entries = wanted.map(async (name) => {
        const cached = this.#keys.get(name);
        return [name, cached ? cached.key : await this.records.named(name, wait)] as const;
      });
      return { epoch, byName: new Map(await Promise.all(entries)) };
    });
  }

  /** What `ofSubjects` would give, if that takes no request. */
  cachedOfSubjects(subjects: readonly string[]): { keys: Keys; names: string[] } | undefined {
    const { epoch } = this;
    if (this.#validUntil === 0) return undefined;
    const [byName, names] = [new Map<string, Buffer>(), [] as string[]];
    for (const subject of subjects) {
      const name = this.#names.get(subject);
      const key = name === undefined ? undefined : this.#keys.get(name)?.key;
      if (name === undefined || !key) return undefined;
      byName.set(name, key);
      names.push(name);
    }
    return { keys: { epoch, byName }, names };
  }

  /** The keys to seal these persons' fields with, and their names in the same order. */
  async ofSubjects(subjects: readonly string[], wait: Wait): Promise<{ keys: Keys; names: string[] }> {
    const nameOf = new Map<string, string>();
    const keys = await this.#inOneEpoch(wait, async (epoch) => {
      const entries = [...new Set(subjects)].map(async (subject) => {
        const known = this.#names.get(subject);
        const cached = known === undefined ? undefined : this.#keys.get(known)?.key;
        const { name, key } =
          known && cached ? { name: known, key: cached } : await this.records.ofSubject(subject, wait);
        nameOf.set(subject, name);
        return [name, key] as const;
      });
      return { epoch, byName: new Map(await Promise.all(entries)) };
    });
    if (keys.epoch === this.#epoch) for (const [subject, name] of nameOf) this.#names.set(subject, name);
    return { keys, names: subjects.map((subject) => nameOf.get(subject) as string) };
  }

  close(): void {
    this.#closed = true;
    clearInterval(this.#checkTimer);
    clearTimeout(this.#expiryTimer);
    this.#validUntil = 0;
    this.#endEpoch();
  }

  /** A key that was read while the epoch ended may be the very one that was destroyed, so it is read again. */
  async #inOneEpoch(wait: Wait, fetch: (epoch: number) => Promise<Keys>): Promise<Keys> {
    for (let attempt = 1; ; attempt++) {
      if (performance.now() >= this.#validUntil) {
        // The check is shared, and starts timers that outlive this caller.
        const checked = withoutContext(() => this.#check(wait.timeoutMs));
        await withTimeout(checked, wait, logTimeoutError);
      }
      const keys = await fetch(this.epoch);
      if (keys.epoch === this.epoch && this.#validUntil > 0) {
        for (const [name, key] of keys.byName) this.#keys.set(name, { key });
        return keys;
      }
      // The epoch ended during both attempts. These keys were read after every announcement that came before the call,
      // so the caller may use them. Epoch -1 is never current, so nothing that they decrypt is cached.
      if (attempt === 2) return { ...keys, epoch: -1 };
    }
  }

  /** Asks the log whether a key was destroyed, and extends the epoch by `cacheMs` from the time of asking. */
  #check(timeoutMs: number): Promise<void> {
    return this.#checking.run(async () => {
      const begun = performance.now();
      const last = await this.log.last(FORGOTTEN.aggregateType, FORGOTTEN.aggregateId, { timeoutMs });
      if (this.#closed) return;
      this.noteAnnouncement(last?.sequence ?? 0);
      this.#validUntil = begun + this.cacheMs;
      clearTimeout(this.#expiryTimer);
      this.#expiryTimer = setTimeout(() => this.epoch, this.#validUntil - performance.now() + 2).unref();
      // If these checks fail, the epoch expires, and the next caller checks for itself and gets the error.
      this.#checkTimer ??= setInterval(
        () => this.#check(this.cacheMs).catch(() => {}),
        this.cacheMs / CHECKS_PER_CACHE_TIME,
      ).unref();
    });
  }

  #endEpoch(): void {
    this.#epoch++;
    this.#keys.clear();
    this.#names.clear();
    this.#listeners.emit();
  }
}

function logTimeoutError(): ContrailError {
  return new ContrailError("UNAVAILABLE", "The log did not say in time whether anyone has been forgotten.");
}
