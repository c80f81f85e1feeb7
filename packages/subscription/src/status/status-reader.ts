import { type Log, type Position, parsePosition } from "@contrail-es/event";
import type { Leases } from "@contrail-es/leases";
import { type ContrailError, isContrailError, type Wait } from "@contrail-es/runtime";
import type { CheckpointReader } from "../checkpoints/checkpoint-reader.js";
import { claimOf } from "../registry/keys.js";
import type { Registration, Report } from "../registry/records.js";
import type { Registry } from "../registry/registry.js";
import { mustWait, waitingError } from "../registry/rollback.js";
import type { SubscriptionProgress, SubscriptionStatus } from "../subscription.js";
import type { ReportStore } from "./report-store.js";
import { reportedError } from "./reporter.js";

const WORST_FIRST: readonly SubscriptionProgress["state"][] = ["paused", "blocked", "waiting", "running"];

/** A partition's progress, and how far it has applied events, which for a view may be past what it has stored. */
type Found = Omit<SubscriptionProgress, "lag"> & { readonly applied: Position };

/** Puts together the status of one name from its registration, checkpoints, reports and leases. */
export class StatusReader {
  constructor(
    private readonly name: string,
    private readonly registry: Registry,
    private readonly checkpoints: CheckpointReader,
    private readonly reports: ReportStore,
    private readonly leases: Leases,
    private readonly log: Log,
  ) {}

  async read(wait: Wait): Promise<SubscriptionStatus> {
    const { name, registry, checkpoints, reports, leases, log } = this;
    const registration = await registry.read(name, wait);
    const leaseFailure = await registry.leaseFailure(name);
    const read = async (partition: number): Promise<Found> => {
      const [own, holder, position] = await Promise.all([
        reports.read(name, registration.build, partition, wait),
        leases.currentHolder(claimOf(name, partition), wait),
        // A status matters most when a view's storage is down, so the report stands in for the checkpoint.
        checkpoints.position(registration, partition, wait).catch((error: unknown) => {
          if (isContrailError(error, "UNSUPPORTED_FORMAT")) throw error;
          return undefined;
        }),
      ]);
      const report = own ?? (holder && (await this.#stuckBeforeReset(registration, partition, holder.token, wait)));
      const isRun = holder !== undefined && !(leaseFailure && holder.owner === leases.owner);
      const state = registration.paused ? "paused" : !isRun ? "waiting" : report?.blocked ? "blocked" : "running";
      const obstacle = state === "waiting" ? (leaseFailure ?? this.#whyWaiting(registration)) : undefined;
      const reported = obstacle ? reportedError(obstacle, undefined, 1) : report?.lastError;
      const lastError = reported && { ...reported, at: new Date(reported.at) };
      const stored = position ?? report?.position ?? registration.start.position;
      const held = state === "running" && report?.heldBy === holder?.token ? report?.heldThrough : undefined;
      const applied = held && held > stored ? held : stored;
      return { state, position: stored, applied, owner: holder?.owner, lastError };
    };
    const found = await Promise.all(Array.from({ length: registration.partitions }, (_, partition) => read(partition)));
    const head = await log.lastSequence(wait);
    const partitions = found.map(({ applied, ...one }) => ({
      ...one,
      lag: Math.max(0, head - parsePosition(applied).sequence),
    }));

    const slowest = partitions.reduce((a, b) => (b.position < a.position ? b : a));
    const worst = partitions.reduce((a, b) => (WORST_FIRST.indexOf(b.state) < WORST_FIRST.indexOf(a.state) ? b : a));
    const errors = partitions
      .flatMap(({ lastError }) => lastError ?? [])
      .sort((a, b) => b.at.getTime() - a.at.getTime());
    const lastError = worst.state === "blocked" ? worst.lastError : errors[0];
    const lag = Math.max(...partitions.map((one) => one.lag));
    const progress = head === 0 ? 1 : 1 - lag / head;
    return { name, kind: registration.kind, ...slowest, lag, state: worst.state, lastError, progress, partitions };
  }

  /** A call that began before a reset keeps its partition from starting the new build, which so has no report yet. */
  async #stuckBeforeReset(
    { start }: Registration,
    partition: number,
    token: number,
    wait: Wait,
  ): Promise<Report | undefined> {
    const report = await this.reports.readStuck(this.name, partition, wait);
    return report?.blocked && report.token === token ? { ...report, position: start.position } : undefined;
  }

  #whyWaiting(registration: Registration): ContrailError | undefined {
    const members = this.registry.runners(this.name);
    if (members.length === 0 || !members.every(({ info }) => mustWait(info, registration))) return undefined;
    return waitingError(this.name, Math.max(...members.map(({ info }) => info.version)), registration);
  }
}
