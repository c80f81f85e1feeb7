import { randomUUID } from "node:crypto";
import { hostname } from "node:os";
import type { Key, KeyValue } from "@contrail-es/event";
import type { Logger } from "@contrail-es/runtime";
import {
  ContrailError,
  closedError,
  Deadline,
  decodeRecord,
  encodeRecord,
  isContrailError,
  messageOf,
  Notifier,
  type Wait,
  withoutContext,
} from "@contrail-es/runtime";
import { Lease, type LeaseRecord, leaseKey, VACANT } from "./lease.js";
import { isRefusal, type WatchedEntry, WatchedKeys } from "./watched-keys.js";

/** A live process that has announced a role. */
export interface Member<Info = unknown> {
  /** The id of its lease, which changes if the lease lapses. */
  readonly lease: string;
  /** Its host, process id and app, for people. */
  readonly owner: string;
  readonly info: Info;
}

/** A live process that has a claim. */
export interface Holder extends Omit<Member, "info"> {
  readonly token: number;
}

/** The sole right to do something, for as long as this process keeps its lease. */
export interface Claim {
  /** Greater than that of every earlier claim to the same name. */
  readonly token: number;
  /** Aborts if the lease lapses, before a rival can have the claim. */
  readonly signal: AbortSignal;
  /** False once the lease has lapsed or `release` has been called. */
  readonly held: boolean;
  /** Lets a rival have it at once. It never fails, and never frees a rival's claim. */
  release(): Promise<void>;
}

const claimKey = (name: string): Key => ["claim", name];
const RENEWALS_PER_LEASE = 4;

/**
 * Who is alive and who has what. A process renews one lease, however much it runs; its roles are listed in that lease
 * and its claims point to it. A lease that stands still for its whole time, on a rival's own clock, is ended by that
 * rival with a guarded write. No clocks are compared, and no server TTL is used.
 */
export class Leases {
  readonly owner: string = `${hostname()}/${process.pid}/${randomUUID().slice(0, 4)}`;
  /** Why no lease can be had any more, if so. */
  ended: ContrailError | undefined;
  readonly #mirror: WatchedKeys<LeaseRecord>;
  readonly #roles = new Map<string, unknown>();
  readonly #claimed = new Set<string>();
  readonly #sweeping = new Set<string>();
  readonly #listeners = new Set<() => void>();
  readonly #due = new Notifier();
  readonly #renewed = new Notifier();
  #lease: Lease | undefined;
  #rolesChanged = 0;
  #rolesStored = 0;
  #failure: unknown;
  /** The last change of roles that the bucket has refused. */
  #rolesRefused = 0;
  /** When to try again for each claim that the bucket has refused. */
  readonly #claimsRefused = new Map<string, number>();
  #metNewer = false;
  #keeping: Promise<void> | undefined;
  #timers: NodeJS.Timeout[] = [];

  constructor(
    bucket: KeyValue,
    private readonly leaseMs: number,
    private readonly logger: Logger,
  ) {
    this.#mirror = new WatchedKeys(
      bucket,
      [],
      (text) => decodeRecord<LeaseRecord>(text, "A lease"),
      (error) =>
        logger.error(`Cannot watch the leases, and so reads them again and again. ${error.message}`, { error }),
    );
    this.#mirror.onChange(() => this.#tell());
  }

  /** Starts to follow the others. This process takes no lease until it announces a role. */
  async open(wait: Wait): Promise<this> {
    await this.#mirror.open(wait);
    this.#timers = withoutContext(() => [
      setInterval(() => this.#due.notify(), this.leaseMs / RENEWALS_PER_LEASE).unref(),
      setInterval(() => this.#sweep(), Math.min(100, this.leaseMs / 10)).unref(),
    ]);
    return this;
  }

  /** The id of this process's lease, while it holds one. */
  get mine(): string | undefined {
    return this.#lease?.held ? this.#lease.id : undefined;
  }

  /** Why the bucket refuses this process a lease, while it does. */
  get refusal(): ContrailError | undefined {
    return isRefusal(this.#failure) ? this.#failure : undefined;
  }

  /** The most bytes that a lease may take, with its roles. */
  get maxRecordBytes(): number {
    return this.#mirror.bucket.maxValueBytes;
  }

  /** Calls `listener` when anything may have changed, and now and then besides. Returns its remover. */
  onChange(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Lists this process under a role, or with `undefined` takes it off. It holds even if the wait for it fails. */
  async announce(role: string, info: unknown, wait: Wait): Promise<void> {
    if (info === undefined) this.#roles.delete(role);
    else this.#roles.set(role, info);
    this.#rolesChanged++;
    this.#keeping ??= withoutContext(() => this.#keep());
    this.#due.notify();
    await this.announced(wait);
  }

  /** Resolves once all that has been announced so far is stored. */
  async announced(wait: Wait): Promise<void> {
    const change = this.#rolesChanged;
    for (
      const deadline = new Deadline(wait);
      this.#rolesStored < change;
      await this.#renewed.next(wait.signal, deadline.timeoutMs)
    ) {
      if (this.ended) throw this.ended;
      if (deadline.timeoutMs > 0 && !(this.refusal && this.#rolesRefused >= change)) continue;
      throw this.#failure ?? new ContrailError("UNAVAILABLE", "This process could not take a lease in time.");
    }
  }

  /** The live processes in a role, in an order on which all agree. */
  members<Info>(role: string): Member<Info>[] {
    const members: Member<Info>[] = [];
    for (const { key, value } of this.#mirror.all()) {
      if (!value?.owner || !value.roles || !Object.hasOwn(value.roles, role)) continue;
      members.push({ lease: key[1] as string, owner: value.owner, info: value.roles[role] as Info });
    }
    return members.sort((a, b) => (a.lease < b.lease ? -1 : 1));
  }

  /** The live process that has a claim, as far as this one has heard. */
  holder(name: string): Holder | undefined {
    const { value, revision: token = 0 } = this.#mirror.get(claimKey(name)) ?? {};
    const lease = value?.lease;
    const owner = lease === undefined ? undefined : this.#mirror.get(leaseKey(lease))?.value?.owner;
    return lease === undefined || owner === undefined ? undefined : { lease, owner, token };
  }

  /** The same, from the bucket itself. */
  async currentHolder(name: string, wait: Wait): Promise<Holder | undefined> {
    const lease = (await this.#mirror.refresh(claimKey(name), wait))?.value?.lease;
    if (lease !== undefined) await this.#mirror.refresh(leaseKey(lease), wait);
    return this.holder(name);
  }

  /** The live holders of all claims whose names start with `prefix`, by name, from the bucket itself. */
  async holders(prefix: string, wait: Wait): Promise<(Holder & { readonly name: string })[]> {
    const names = (await this.#mirror.bucket.keys(["claim"], wait)).map((key) => key[1] as string);
    const wanted = names.filter((name) => name.startsWith(prefix)).sort();
    const holders = await Promise.all(wanted.map((name) => this.currentHolder(name, wait)));
    return holders.flatMap((holder, index) => (holder ? { ...holder, name: wanted[index] as string } : []));
  }

  /** Brings the list of processes up to date with the bucket itself. */
  async refresh(wait: Wait): Promise<void> {
    const keys = await this.#mirror.bucket.keys(["lease"], wait);
    await Promise.all(keys.map((key) => this.#mirror.refresh(key, wait)));
  }

  /** Takes a claim if nobody alive has it. */
  async claim(name: string): Promise<Claim | undefined> {
    const lease = this.#lease;
    if (!lease?.held || this.#claimed.has(name) || this.holder(name)) return undefined;
    if (performance.now() < (this.#claimsRefused.get(name) ?? 0)) return undefined;
    const key = claimKey(name);
    const wait = { timeoutMs: this.leaseMs, signal: lease.signal };
    // A claim that names a live lease, unknown to its holder, would be stuck for good. So doubt ends the lease.
    const endIfInDoubt = (error: unknown): never => {
      if (!isRefusal(error)) lease.lose();
      throw error;
    };

    this.#claimed.add(name);
    let token: number | undefined;
    try {
      const holder = await this.#mirror.refresh(key, wait);
      const rival = holder?.value?.lease;
      if (rival !== undefined && (await this.#mirror.refresh(leaseKey(rival), wait))?.value?.owner) return undefined;
      token = await this.#mirror
        .update(key, encodeRecord({ lease: lease.id }), holder?.revision ?? 0, wait)
        .catch(endIfInDoubt);
      this.#claimsRefused.delete(name);
    } catch (error) {
      this.#reportClaim(name, error);
    } finally {
      if (token === undefined) this.#claimed.delete(name);
    }
    if (token === undefined) return undefined;

    const revision = token;
    let released: Promise<void> | undefined;
    const free = async (): Promise<void> => {
      if (lease.held) await this.#mirror.update(key, VACANT, revision, wait).catch(() => lease.lose());
      this.#claimed.delete(name);
    };
    return {
      token,
      signal: lease.signal,
      get held() {
        return !released && lease.held;
      },
      release: () => (released ??= free()),
    };
  }

  /** Ends the lease, which frees all its roles and claims at once. */
  async close(wait: Wait): Promise<void> {
    this.#stop(closedError());
    const lease = this.#lease;
    // If this fails, the lease runs out by itself.
    await Promise.all([lease?.end(closedError(), wait).catch(() => {}), this.#mirror.close(), this.#keeping]);
  }

  async #keep(): Promise<void> {
    while (!this.ended) {
      const lease = this.#lease ?? new Lease(this.#mirror, this.leaseMs);
      this.#lease = lease;
      const change = this.#rolesChanged;
      const begun = performance.now();
      try {
        await lease.renew(this.owner, Object.fromEntries(this.#roles));
        this.#rolesStored = change;
        this.#failure = undefined;
      } catch (error) {
        if (this.ended) return;
        this.#reportRenewal(error);
        if (isRefusal(error)) this.#rolesRefused = change;
        this.#failure = error;
        if (isContrailError(error, "CLOSED")) this.#stop(error);
        lease.lose(this.ended);
        this.#lease = undefined;
      }
      this.#renewed.notify();
      this.#tell();
      if (this.ended) return;
      // An outage may end at any moment. A refusal lasts until an operator acts, so it waits for the next renewal's time.
      if (this.#failure)
        await this.#due.next(undefined, this.refusal && change === this.#rolesChanged ? Infinity : 100);
      // A slow renewal has missed the ring for the next one, and has no time to wait for another.
      else if (change === this.#rolesChanged && performance.now() - begun < this.leaseMs / RENEWALS_PER_LEASE)
        await this.#due.next();
    }
  }

  #reportRenewal(error: unknown): void {
    if (isRefusal(error) && !this.refusal) {
      const effect = "so its subscriptions, elections and node stand still";
      this.logger.error(`This process is refused a lease, ${effect}. ${error.message}`, { error });
    } else if (!this.#failure) {
      this.logger.warn(`Lost the lease, and will take a new one. ${messageOf(error)}`, { error });
    }
  }

  #reportClaim(name: string, error: unknown): void {
    const message = `Could not claim ${name}: ${messageOf(error)}`;
    if (isRefusal(error) && !this.#claimsRefused.has(name)) this.logger.error(message, { error });
    else this.logger.debug(message);
    if (isRefusal(error)) this.#claimsRefused.set(name, performance.now() + this.leaseMs / RENEWALS_PER_LEASE);
  }

  #stop(reason: ContrailError): void {
    this.ended ??= reason;
    for (const timer of this.#timers) clearInterval(timer);
    this.#due.notify();
    this.#renewed.notify();
  }

  #sweep(): void {
    const now = performance.now();
    for (const entry of this.#mirror.all()) {
      const [kind, id = ""] = entry.key;
      if (isContrailError(entry.error, "UNSUPPORTED_FORMAT")) {
        // Its time is unknown, and to end it too early would give its claims a second holder.
        if (!this.#metNewer) this.logger.error(entry.error.message, { error: entry.error });
        this.#metNewer = true;
        continue;
      }
      if (kind !== "lease" || this.#sweeping.has(id) || now - entry.seenAt < (entry.value?.leaseMs ?? this.leaseMs))
        continue;
      this.#sweeping.add(id);
      // A failure leaves the entry as it is, for the next sweep.
      void this.#retire(entry)
        .catch(() => {})
        .finally(() => this.#sweeping.delete(id));
    }
    this.#tell();
  }

  /** Ends a lease that has stood still. Once all have had time to see that, it is removed. */
  async #retire(entry: WatchedEntry<LeaseRecord>): Promise<void> {
    const { key, revision, value } = entry;
    const wait = { timeoutMs: this.leaseMs };
    if (value?.owner) {
      if ((await this.#mirror.update(key, VACANT, revision, wait)) === undefined) await this.#mirror.refresh(key, wait);
    } else {
      await this.#mirror.bucket.remove(key, revision, wait);
      this.#mirror.forget(entry);
    }
  }

  #tell(): void {
    for (const listener of [...this.#listeners]) listener();
  }
}
