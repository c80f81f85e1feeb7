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
  Listeners,
  messageOf,
  Notifier,
  needsOperator,
  SingleFlight,
  type Wait,
  withoutContext,
} from "@contrail-es/runtime";
import type { Claim, Holder, Member } from "./claim.js";
import { Lease, type LeaseRecord, leaseKey, VACANT } from "./lease.js";
import { type WatchedEntry, WatchedKeys } from "./watched-keys.js";

const claimKey = (name: string): Key => ["claim", name];
const RENEWALS_PER_LEASE = 4;

/**
 * Tracks which processes are alive, and which holds each claim. A process renews one lease, however much it runs: its
 * roles are listed in that lease, and its claims point to it. When another process has seen no renewal for the lease's
 * whole time, on its own clock, it ends the lease with a guarded write. No clocks are compared, and no server TTL is
 * used.
 */
export class Leases {
  readonly owner: string = `${hostname()}/${process.pid}/${randomUUID().slice(0, 4)}`;
  /** Set once this process has stopped taking leases for good, to the reason. */
  ended: ContrailError | undefined;
  readonly #records: WatchedKeys<LeaseRecord>;
  readonly #roles = new Map<string, unknown>();
  readonly #claimed = new Set<string>();
  readonly #expiring = new SingleFlight<void, string>();
  readonly #listeners = new Listeners();
  readonly #renewalDue = new Notifier();
  readonly #renewed = new Notifier();
  #lease: Lease | undefined;
  /** Counts the changes to `#roles`. */
  #rolesVersion = 0;
  #storedRolesVersion = 0;
  #renewalError: unknown;
  /** The last version of the roles that the bucket has refused. */
  #refusedRolesVersion = 0;
  /** When to try again for each claim that the bucket has refused. */
  readonly #retryClaimAt = new Map<string, number>();
  #hasReportedNewerFormat = false;
  #renewalLoop: Promise<void> | undefined;
  #timers: NodeJS.Timeout[] = [];

  constructor(
    bucket: KeyValue,
    private readonly leaseMs: number,
    private readonly logger: Logger,
  ) {
    this.#records = new WatchedKeys(
      bucket,
      [],
      (text) => decodeRecord<LeaseRecord>(text, "A lease"),
      (error) =>
        logger.error(`Cannot watch the leases, and so reads them again and again. ${error.message}`, { error }),
    );
    this.#records.onChange(() => this.#listeners.emit());
  }

  /** Starts to watch the bucket. This process takes no lease until it announces a role. */
  async open(wait: Wait): Promise<this> {
    await this.#records.open(wait);
    this.#timers = withoutContext(() => [
      setInterval(() => this.#renewalDue.notify(), this.leaseMs / RENEWALS_PER_LEASE).unref(),
      setInterval(() => this.#expireStaleLeases(), Math.min(100, this.leaseMs / 10)).unref(),
    ]);
    return this;
  }

  /** The id of this process's lease, while it holds one. */
  get ownLeaseId(): string | undefined {
    return this.#lease?.held ? this.#lease.id : undefined;
  }

  /** Why the bucket refuses this process a lease, while it does. */
  get refusal(): ContrailError | undefined {
    return needsOperator(this.#renewalError) ? this.#renewalError : undefined;
  }

  /** The most bytes that a lease may take, with its roles. */
  get maxRecordBytes(): number {
    return this.#records.bucket.maxValueBytes;
  }

  /** Calls `listener` when anything may have changed, and now and then besides. Returns its remover. */
  onChange(listener: () => void): () => void {
    return this.#listeners.add(listener);
  }

  /**
   * Lists this process under a role, or with `undefined` takes it off. If the wait fails, the change is still stored by
   * a later renewal.
   */
  async announce(role: string, info: unknown, wait: Wait): Promise<void> {
    if (info === undefined) this.#roles.delete(role);
    else this.#roles.set(role, info);
    this.#rolesVersion++;
    this.#renewalLoop ??= withoutContext(() => this.#renewUntilEnded());
    this.#renewalDue.notify();
    await this.announced(wait);
  }

  /** Resolves once all that has been announced so far is stored. */
  async announced(wait: Wait): Promise<void> {
    const version = this.#rolesVersion;
    for (
      const deadline = new Deadline(wait);
      this.#storedRolesVersion < version;
      await this.#renewed.next(wait.signal, deadline.timeoutMs)
    ) {
      if (this.ended) throw this.ended;
      if (deadline.timeoutMs > 0 && !(this.refusal && this.#refusedRolesVersion >= version)) continue;
      throw this.#renewalError ?? new ContrailError("UNAVAILABLE", "This process could not take a lease in time.");
    }
  }

  /** The live processes in a role, in an order on which all agree. */
  members<Info>(role: string): Member<Info>[] {
    const members: Member<Info>[] = [];
    for (const { key, value } of this.#records.all()) {
      if (!value?.owner || !value.roles || !Object.hasOwn(value.roles, role)) continue;
      members.push({ lease: key[1] as string, owner: value.owner, info: value.roles[role] as Info });
    }
    return members.sort((a, b) => (a.lease < b.lease ? -1 : 1));
  }

  /** The live process that has a claim, as far as this one has heard. */
  holder(name: string): Holder | undefined {
    const { value, revision: token = 0 } = this.#records.get(claimKey(name)) ?? {};
    const lease = value?.lease;
    const owner = lease === undefined ? undefined : this.#records.get(leaseKey(lease))?.value?.owner;
    return lease === undefined || owner === undefined ? undefined : { lease, owner, token };
  }

  /** `holder`, but read from the bucket and not from the local copy. */
  async currentHolder(name: string, wait: Wait): Promise<Holder | undefined> {
    const lease = (await this.#records.refresh(claimKey(name), wait))?.value?.lease;
    if (lease !== undefined) await this.#records.refresh(leaseKey(lease), wait);
    return this.holder(name);
  }

  /** The live holders of all claims whose names start with `prefix`, by name, from the bucket itself. */
  async holders(prefix: string, wait: Wait): Promise<(Holder & { readonly name: string })[]> {
    const names = (await this.#records.bucket.keys(["claim"], wait)).map((key) => key[1] as string);
    const wanted = names.filter((name) => name.startsWith(prefix)).sort();
    const holders = await Promise.all(wanted.map((name) => this.currentHolder(name, wait)));
    return holders.flatMap((holder, index) => (holder ? { ...holder, name: wanted[index] as string } : []));
  }

  /** Brings the list of processes up to date with the bucket itself. */
  async refresh(wait: Wait): Promise<void> {
    const keys = await this.#records.bucket.keys(["lease"], wait);
    await Promise.all(keys.map((key) => this.#records.refresh(key, wait)));
  }

  /** Takes a claim if nobody alive has it. */
  async claim(name: string): Promise<Claim | undefined> {
    const lease = this.#lease;
    if (!lease?.held || this.#claimed.has(name) || this.holder(name)) return undefined;
    if (performance.now() < (this.#retryClaimAt.get(name) ?? 0)) return undefined;
    const key = claimKey(name);
    const wait = { timeoutMs: this.leaseMs, signal: lease.signal };
    // If the write may have been stored, the claim would name this live lease without this process knowing, and nobody
    // could ever take it. So an unknown outcome gives up the lease.
    const endIfInDoubt = (error: unknown): never => {
      if (!needsOperator(error)) lease.lose();
      throw error;
    };

    this.#claimed.add(name);
    let token: number | undefined;
    try {
      const holder = await this.#records.refresh(key, wait);
      const otherLease = holder?.value?.lease;
      if (otherLease !== undefined && (await this.#records.refresh(leaseKey(otherLease), wait))?.value?.owner)
        return undefined;
      token = await this.#records
        .update(key, encodeRecord({ lease: lease.id }), holder?.revision ?? 0, wait)
        .catch(endIfInDoubt);
      this.#retryClaimAt.delete(name);
    } catch (error) {
      this.#logClaimError(name, error);
    } finally {
      if (token === undefined) this.#claimed.delete(name);
    }
    if (token === undefined) return undefined;

    const revision = token;
    let released: Promise<void> | undefined;
    const free = async (): Promise<void> => {
      if (lease.held) await this.#records.update(key, VACANT, revision, wait).catch(() => lease.lose());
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
    await Promise.all([lease?.end(closedError(), wait).catch(() => {}), this.#records.close(), this.#renewalLoop]);
  }

  async #renewUntilEnded(): Promise<void> {
    while (!this.ended) {
      const lease = this.#lease ?? new Lease(this.#records, this.leaseMs);
      this.#lease = lease;
      const version = this.#rolesVersion;
      const begun = performance.now();
      try {
        await lease.renew(this.owner, Object.fromEntries(this.#roles));
        this.#storedRolesVersion = version;
        this.#renewalError = undefined;
      } catch (error) {
        if (this.ended) return;
        this.#logRenewalError(error);
        if (needsOperator(error)) this.#refusedRolesVersion = version;
        this.#renewalError = error;
        if (isContrailError(error, "CLOSED")) this.#stop(error);
        lease.lose(this.ended);
        this.#lease = undefined;
      }
      this.#renewed.notify();
      this.#listeners.emit();
      if (this.ended) return;
      // An outage may end at any moment. A refusal lasts until an operator acts, so it waits for the next renewal's time.
      if (this.#renewalError)
        await this.#renewalDue.next(undefined, this.refusal && version === this.#rolesVersion ? Infinity : 100);
      // A renewal that took longer than the interval has missed the timer's next tick, so the next renewal starts at
      // once.
      else if (version === this.#rolesVersion && performance.now() - begun < this.leaseMs / RENEWALS_PER_LEASE)
        await this.#renewalDue.next();
    }
  }

  #logRenewalError(error: unknown): void {
    if (needsOperator(error) && !this.refusal) {
      const effect = "so its subscriptions, elections and node stand still";
      this.logger.error(`This process is refused a lease, ${effect}. ${error.message}`, { error });
    } else if (!this.#renewalError) {
      this.logger.warn(`Lost the lease, and will take a new one. ${messageOf(error)}`, { error });
    }
  }

  #logClaimError(name: string, error: unknown): void {
    const message = `Could not claim ${name}: ${messageOf(error)}`;
    if (needsOperator(error) && !this.#retryClaimAt.has(name)) this.logger.error(message, { error });
    else this.logger.debug(message);
    if (needsOperator(error)) this.#retryClaimAt.set(name, performance.now() + this.leaseMs / RENEWALS_PER_LEASE);
  }

  #stop(reason: ContrailError): void {
    this.ended ??= reason;
    for (const timer of this.#timers) clearInterval(timer);
    this.#renewalDue.notify();
    this.#renewed.notify();
  }

  #expireStaleLeases(): void {
    const now = performance.now();
    for (const entry of this.#records.all()) {
      const [kind, id = ""] = entry.key;
      if (isContrailError(entry.error, "UNSUPPORTED_FORMAT")) {
        // A record in a newer format has an unknown duration, and ending it too early would give its claims a second
        // holder.
        if (!this.#hasReportedNewerFormat) this.logger.error(entry.error.message, { error: entry.error });
        this.#hasReportedNewerFormat = true;
        continue;
      }
      if (kind !== "lease" || now - entry.seenAt < (entry.value?.leaseMs ?? this.leaseMs)) continue;
      // A failure leaves the entry as it is, for the next check.
      void this.#expiring.run(() => this.#expire(entry).catch(() => {}), id);
    }
    this.#listeners.emit();
  }

  /**
   * Ends a lease that was not renewed in time. An ended lease is removed a lease time later, once all processes have
   * seen the end.
   */
  async #expire(entry: WatchedEntry<LeaseRecord>): Promise<void> {
    const { key, revision, value } = entry;
    const wait = { timeoutMs: this.leaseMs };
    if (value?.owner) {
      if ((await this.#records.update(key, VACANT, revision, wait)) === undefined)
        await this.#records.refresh(key, wait);
    } else {
      await this.#records.bucket.remove(key, revision, wait);
      this.#records.drop(entry);
    }
  }
}
