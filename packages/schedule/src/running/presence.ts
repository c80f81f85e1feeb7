import type { Leases } from "@contrail-es/leases";
import type { Clock, Wait } from "@contrail-es/runtime";

/** What a process that runs a schedule says in its lease. */
export interface RunnerInfo {
  readonly version: number;
  readonly upSince: number;
}

/** The name of a schedule's role in leases, and of the claim that is held while its handler runs. */
export const roleOf = (name: string): string => `schedule/${name}`;

/** Announces that this process runs a schedule, and knows since when it has been able to without a break. */
export class Presence {
  #upSince: number;
  #leaseId: string | undefined;
  #isWithdrawn = false;

  constructor(
    private readonly name: string,
    private readonly version: number,
    private readonly leases: Leases,
    private readonly clock: Clock,
  ) {
    this.#upSince = clock.now();
  }

  /** On the app's clock. It is `undefined` while this process has no lease. */
  upSince(): number | undefined {
    const leaseId = this.leases.ownLeaseId;
    if (leaseId === undefined) return undefined;
    if (this.#leaseId !== undefined && leaseId !== this.#leaseId) this.noteBreak();
    this.#leaseId = leaseId;
    return this.#upSince;
  }

  /** Notes that this process could not run the schedule until now. */
  noteBreak(): void {
    this.#upSince = this.clock.now();
    // If the wait fails, a later renewal still stores it.
    if (!this.#isWithdrawn) void this.announce({ timeoutMs: 1 }).catch(() => {});
  }

  async announce(wait: Wait): Promise<void> {
    const info: RunnerInfo = { version: this.version, upSince: this.#upSince };
    await this.leases.announce(roleOf(this.name), info, wait);
    this.#leaseId ??= this.leases.ownLeaseId;
  }

  async withdraw(wait: Wait): Promise<void> {
    this.#isWithdrawn = true;
    await this.leases.announce(roleOf(this.name), undefined, wait).catch(() => {});
  }

  /** The other processes that have a version. One that has died is listed until its lease has run out. */
  others(version: number): RunnerInfo[] {
    return this.leases
      .members<RunnerInfo>(roleOf(this.name))
      .filter(({ owner, info }) => owner !== this.leases.owner && info.version === version)
      .map(({ info }) => info);
  }
}
