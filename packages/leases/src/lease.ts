import { randomUUID } from "node:crypto";
import type { Key } from "@contrail-es/event";
import { ContrailError, encodeRecord, sharedController, type Wait } from "@contrail-es/runtime";
import type { WatchedKeys } from "./watched-keys.js";

/** A record in the bucket of leases: a lease or a claim. One with no fields is a lease that ended or a free claim. */
export interface LeaseRecord {
  /** Of a lease: the process that holds it, how long it lasts, and what that process offers to do. */
  readonly owner?: string;
  readonly leaseMs?: number;
  readonly roles?: Readonly<Record<string, unknown>>;
  /** Of a claim: the id of the lease that it lasts for. */
  readonly lease?: string;
}

/** The value of a lease that has ended, or of a claim that is free. */
export const VACANT: string = encodeRecord({});

// The holder treats its lease as held for this share of `leaseMs`. The holder counts from before it sent a renewal, and
// other processes count from after they saw it, so the holder's time is always up first. The margin is for clocks that
// run at different rates, and for work to notice the signal.
const HELD_SHARE = 0.8;

/** Where a lease is kept. */
export const leaseKey = (id: string): Key => ["lease", id];

/** One unbroken run of renewals. Once it has lapsed it never comes back; the process takes a new one. */
export class Lease {
  readonly id: string = randomUUID();
  readonly #lost = sharedController();
  #revision = 0;
  #renewals = 0;
  #heldUntil = Infinity;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly records: WatchedKeys<LeaseRecord>,
    private readonly leaseMs: number,
  ) {}

  /** Aborts before any other process can take over. */
  get signal(): AbortSignal {
    return this.#lost.signal;
  }

  /** Looks at the clock, because a process that was frozen runs other callbacks before its timers. */
  get held(): boolean {
    if (performance.now() >= this.#heldUntil) this.lose();
    return this.#revision > 0 && !this.signal.aborted;
  }

  /** Takes the lease, or extends it. Throws once it is lost. */
  async renew(owner: string, roles: LeaseRecord["roles"]): Promise<void> {
    const until = performance.now() + HELD_SHARE * this.leaseMs;
    // The count makes each renewal's bytes its own, which is how a write whose reply was lost is recognised.
    const value = encodeRecord({ owner, leaseMs: this.leaseMs, roles, renewal: ++this.#renewals });
    const wait = { timeoutMs: HELD_SHARE * this.leaseMs, signal: this.signal };
    const revision = await this.records.update(leaseKey(this.id), value, this.#revision, wait);
    if (revision !== undefined) this.#revision = revision;
    if (revision === undefined || !this.held) throw lapsedError();
    this.#heldUntil = until;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.lose(), until - performance.now()).unref();
  }

  lose(reason: ContrailError = lapsedError()): void {
    clearTimeout(this.#timer);
    this.#lost.abort(reason);
  }

  /**
   * Marks the lease as ended, so that other processes need not wait for it to expire. Only the holder ever renews a
   * lease, so the write needs no guard.
   */
  async end(reason: ContrailError, wait: Wait): Promise<void> {
    this.lose(reason);
    await this.records.bucket.put(leaseKey(this.id), VACANT, wait);
  }
}

function lapsedError(): ContrailError {
  return new ContrailError("UNAVAILABLE", "This process could not renew its lease in time, so another may take over.");
}
