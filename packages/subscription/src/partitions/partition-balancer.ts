import type { Claim, Leases } from "@contrail-es/leases";
import {
  ContrailError,
  type Logger,
  messageOf,
  SingleFlight,
  type Wait,
  withoutContext,
  withTimeout,
} from "@contrail-es/runtime";
import { claimOf } from "../registry/keys.js";
import type { Registration, RunnerInfo } from "../registry/records.js";
import type { Registry } from "../registry/registry.js";
import { mustWait, waitingError } from "../registry/rollback.js";
import { assign } from "./assign.js";
import type { PartitionSupervisor } from "./partition-supervisor.js";

/** Keeps this process running its share of a subscription's partitions, as processes come and go. */
export class PartitionBalancer {
  readonly #supervisors = new Map<number, PartitionSupervisor>();
  readonly #claiming = new SingleFlight<void, number>();
  #unwatch: (() => void)[] = [];
  #retries = 0;
  #stopped = false;
  #scheduled = false;
  #loggedReason: string | undefined;

  constructor(
    private readonly name: string,
    private readonly runner: RunnerInfo,
    private readonly registry: Registry,
    private readonly leases: Leases,
    private readonly logger: Logger,
    /** Starts to run a partition that this process has claimed. */
    private readonly supervise: (registration: Registration, partition: number, claim: Claim) => PartitionSupervisor,
  ) {}

  /** Resolves once this process has taken the partitions that are free and fall to it. */
  async start(wait: Wait): Promise<void> {
    const { registry, leases, name } = this;
    this.#unwatch = [leases.onChange(this.#schedule), registry.onChange(this.#schedule)];
    await registry.announce(name, this.runner, wait);
    withoutContext(() => this.#reconcile());
    await this.#claiming.settled();
  }

  /** Lets the events in hand finish, and hands over. A handler that outlasts the wait is told to give up. */
  async stop(wait: Wait): Promise<void> {
    const { registry, logger, name } = this;
    this.#stopped = true;
    for (const unwatch of this.#unwatch) unwatch();
    for (const supervisor of this.#supervisors.values()) supervisor.stop(wait.timeoutMs);
    const withdrawn = registry.announce(name, undefined, wait).catch((error: unknown) => {
      logger.debug(`The others were not told that ${name} has stopped here: ${messageOf(error)}`);
    });
    const done = Promise.all([
      this.#claiming.settled(),
      ...[...this.#supervisors.values()].map((supervisor) => supervisor.done),
    ]);
    const tooSlow = (): Error =>
      new ContrailError("TIMEOUT", `A handler of ${name} did not finish in time, and was told to give up.`);
    try {
      await withTimeout(done, wait, tooSlow);
    } finally {
      for (const supervisor of this.#supervisors.values()) supervisor.halt();
      await withdrawn;
    }
  }

  readonly #schedule = (): void => {
    if (this.#scheduled) return;
    this.#scheduled = true;
    queueMicrotask(() => {
      this.#scheduled = false;
      withoutContext(() => this.#reconcile());
    });
  };

  #reconcile(): void {
    if (this.#stopped) return;
    const { registry, name } = this;
    const registration = registry.known(name);
    this.#logStop(
      this.leases.ended?.message ??
        (registration ? this.#whyWaiting(registration) : "Its record was deleted or damaged."),
    );
    const mine = registration && !registration.paused ? this.#share(registration) : [];

    for (const [partition, supervisor] of this.#supervisors) {
      // Nothing will read what a build that was reset still holds in memory.
      if (supervisor.registration.build !== registration?.build) supervisor.stop(0);
      else if (!mine.includes(partition)) supervisor.stop();
      else if (registration.retries !== this.#retries) supervisor.retryLetters();
    }
    if (!registration) return;
    this.#retries = registration.retries;
    for (const partition of mine) {
      if (!this.#supervisors.has(partition))
        void this.#claiming.run(() => this.#take(registration, partition), partition);
    }
  }

  #logStop(reason: string | undefined): void {
    const { name } = this;
    if (reason && reason !== this.#loggedReason)
      this.logger.error(`${name} has stopped. ${reason}`, { subscription: name });
    this.#loggedReason = reason;
  }

  /** While a newer version runs, it is no news that this one stands by. */
  #whyWaiting(registration: Registration): string | undefined {
    if (!mustWait(this.runner, registration) || this.#eligible(registration).length > 0) return undefined;
    return waitingError(this.name, this.runner.version, registration).message;
  }

  #eligible(registration: Registration): { readonly lease: string; readonly info: RunnerInfo }[] {
    return this.registry.runners(this.name).filter(({ info }) => !mustWait(info, registration));
  }

  #share(registration: Registration): number[] {
    const { name, leases } = this;
    const members = this.#eligible(registration);
    const newest = Math.max(...members.map(({ info }) => info.version));
    const holders = Array.from(
      { length: registration.partitions },
      (_, partition) => leases.holder(claimOf(name, partition))?.lease,
    );
    const owners = assign(
      holders,
      members.filter(({ info }) => info.version === newest).map(({ lease }) => lease),
    );
    const { ownLeaseId: mine } = leases;
    return owners.flatMap((owner, partition) => (mine !== undefined && owner === mine ? [partition] : []));
  }

  async #take(registration: Registration, partition: number): Promise<void> {
    const claim = await this.leases.claim(claimOf(this.name, partition));
    if (!claim || this.#stopped) return claim?.release();
    const supervisor = this.supervise(registration, partition, claim);
    this.#supervisors.set(partition, supervisor);
    void supervisor.done.then(() => {
      this.#supervisors.delete(partition);
      this.#schedule();
    });
  }
}
