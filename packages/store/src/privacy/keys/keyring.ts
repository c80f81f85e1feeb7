import type { Log } from "@contrail-es/event";
import { ContrailError, type Wait, withoutContext, withTimeout } from "@contrail-es/runtime";
import { LRUCache } from "lru-cache";
import { FORGOTTEN } from "../../commits/internal-types.js";
import type { Keys } from "./fetched-keys.js";
import type { KeyRecords } from "./key-records.js";

const CACHED_KEYS = 50_000;
const CHECKS_PER_BOUND = 4;

/**
 * The keys that this process holds in memory. They, and whatever they opened, are good for one epoch, which ends when
 * the log announces a destroyed key, or when the log could not be asked about that for `cacheMs`.
 */
export class Keyring {
  readonly #keys = new LRUCache<string, { readonly key: Buffer | null }>({ max: CACHED_KEYS });
  readonly #names = new LRUCache<string, string>({ max: CACHED_KEYS });
  readonly #listeners = new Set<() => void>();
  #epoch = 0;
  #announced = 0;
  #goodUntil = 0;
  #checking: Promise<void> | undefined;
  #checks: NodeJS.Timeout | undefined;
  #lapse: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(
    readonly records: KeyRecords,
    private readonly log: Log,
    private readonly cacheMs: number,
  ) {}

  /** Looks at the clock, because a process that was frozen runs other callbacks before its timers. */
  get epoch(): number {
    if (this.#goodUntil > 0 && performance.now() >= this.#goodUntil) {
      this.#goodUntil = 0;
      this.#endEpoch();
    }
    return this.#epoch;
  }

  /** Calls `listener` whenever an epoch ends. */
  onEpochEnd(listener: () => void): void {
    this.#listeners.add(listener);
  }

  /** Takes note of an announcement at this sequence, which was met in the log. */
  heard(sequence: number): void {
    if (sequence <= this.#announced) return;
    this.#announced = sequence;
    this.#endEpoch();
  }

  /** Drops every key that this process holds, and whatever those opened. */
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
    clearInterval(this.#checks);
    clearTimeout(this.#lapse);
    this.#goodUntil = 0;
    this.#endEpoch();
  }

  /** A key that was read while the epoch ended may be the very one that was destroyed, so it is read again. */
  async #inOneEpoch(wait: Wait, fetch: (epoch: number) => Promise<Keys>): Promise<Keys> {
    for (let attempt = 1; ; attempt++) {
      if (performance.now() >= this.#goodUntil) {
        // The check is shared, and starts timers that outlive this caller.
        const checked = withoutContext(() => this.#check(wait.timeoutMs));
        await withTimeout(checked, wait, logTooSlow);
      }
      const keys = await fetch(this.epoch);
      if (keys.epoch === this.epoch && this.#goodUntil > 0) {
        for (const [name, key] of keys.byName) this.#keys.set(name, { key });
        return keys;
      }
      // These are newer than any announcement before the call. Their epoch is over, so nothing that they open is kept.
      if (attempt === 2) return { ...keys, epoch: -1 };
    }
  }

  #check(timeoutMs: number): Promise<void> {
    const begun = performance.now();
    this.#checking ??= this.log
      .last(FORGOTTEN.aggregateType, FORGOTTEN.aggregateId, { timeoutMs })
      .then((last) => {
        if (this.#closed) return;
        this.heard(last?.sequence ?? 0);
        this.#goodUntil = begun + this.cacheMs;
        clearTimeout(this.#lapse);
        this.#lapse = setTimeout(() => this.epoch, this.#goodUntil - performance.now() + 2).unref();
        // If these fail, the epoch lapses, and the next caller meets the fault.
        this.#checks ??= setInterval(
          () => this.#check(this.cacheMs).catch(() => {}),
          this.cacheMs / CHECKS_PER_BOUND,
        ).unref();
      })
      .finally(() => {
        this.#checking = undefined;
      });
    return this.#checking;
  }

  #endEpoch(): void {
    this.#epoch++;
    this.#keys.clear();
    this.#names.clear();
    for (const listener of this.#listeners) listener();
  }
}

function logTooSlow(): ContrailError {
  return new ContrailError("UNAVAILABLE", "The log did not say in time whether anyone has been forgotten.");
}
