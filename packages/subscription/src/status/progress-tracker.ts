import { type CheckpointStore, type Position, parsePosition, positionAfter, positionAt } from "@contrail-es/event";
import { ContrailError, Deadline, isContrailError, Notifier, type Wait, withTimeout } from "@contrail-es/runtime";
import { pastEndOfLogError } from "@contrail-es/store";
import { checkMark } from "../checkpoints/verified-position.js";
import { claimOf, reportKey, roleOf, stuckKey } from "../registry/keys.js";
import {
  type Checkpoint,
  checkpointFrom,
  decodeReport,
  type Registration,
  type Report,
  type RunnerInfo,
} from "../registry/records.js";
import type { Registry } from "../registry/registry.js";
import { mustWait, waitingError } from "../registry/rollback.js";
import type { SubscriptionProgress, SubscriptionStatus } from "../subscription.js";
import { reportedError } from "./reporter.js";

/** Finds the checkpoints of a build, or gives `undefined` if they are out of this process's reach. */
export type CheckpointsOf = (registration: Registration, wait: Wait) => Promise<CheckpointStore | undefined>;

const WORST_FIRST: readonly SubscriptionProgress["state"][] = ["paused", "blocked", "waiting", "running"];
const MAX_POLL_MS = 50;
// The pauses double from 1 ms. By this one, it is worth asking whether the log has such a position at all.
const SUSPICIOUS_POLL_MS = 32;
const EXPLAIN_MS = 500;
// Storage can be restored from a backup, so a position that was noted is believed only for so long.
const NOTE_MS = 1_000;

/** Follows how far a subscription or view has come, whichever process runs it. */
export class ProgressOf {
  readonly #moved = new Notifier();
  #build: string | undefined;
  #positions: (Position | undefined)[] = [];
  #notedAt: number[] = [];
  readonly #trusted = new Map<number, string>();
  readonly #polls = new Map<number, Promise<unknown>>();

  constructor(
    private readonly name: string,
    private readonly registry: Registry,
    private readonly checkpointsOf: CheckpointsOf,
    /** How far a checkpoint can be believed, if not as far as it says. */
    private readonly limitOf?: (checkpoint: Checkpoint, wait: Wait) => Promise<Position | undefined>,
  ) {}

  /** Throws if a checkpoint cannot be read, or comes from another history than this log's. */
  async check(registration: Registration, wait: Wait): Promise<void> {
    await Promise.all(
      Array.from({ length: registration.partitions }, (_, partition) => this.#position(registration, partition, wait)),
    );
  }

  /** Notes a checkpoint, which saves waiters a read. */
  note(build: string, partition: number, position: Position): void {
    if (build !== this.registry.known(this.name)?.build) return;
    if (build !== this.#build) this.#positions = [];
    this.#build = build;
    if (position >= (this.#positions[partition] ?? "")) {
      this.#positions[partition] = position;
      this.#notedAt[partition] = performance.now();
    }
    this.#moved.notify();
  }

  /** Drops what was noted of a partition, whose storage may have gone back since. */
  forget(partition: number): void {
    this.#positions[partition] = undefined;
  }

  async status(wait: Wait): Promise<SubscriptionStatus> {
    const { name, registry } = this;
    const { commits, leases } = registry.parts;
    const registration = await registry.read(name, wait);
    const leaseFailure = await registry.leaseFailure(name);
    const read = async (partition: number): Promise<Omit<SubscriptionProgress, "lag">> => {
      const [own, holder, position] = await Promise.all([
        this.#report(registration, partition, wait),
        leases.currentHolder(claimOf(name, partition), wait),
        // A view whose storage is down has a status all the more.
        this.#position(registration, partition, wait).catch((error: unknown) => {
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
      return {
        state,
        position: position ?? report?.position ?? registration.start.position,
        owner: holder?.owner,
        lastError,
      };
    };
    const found = await Promise.all(Array.from({ length: registration.partitions }, (_, partition) => read(partition)));
    const head = await commits.log.lastSequence(wait);
    const partitions = found.map((one) => ({ ...one, lag: Math.max(0, head - parsePosition(one.position).sequence) }));

    const slowest = partitions.reduce((a, b) => (b.position < a.position ? b : a));
    const worst = partitions.reduce((a, b) => (WORST_FIRST.indexOf(b.state) < WORST_FIRST.indexOf(a.state) ? b : a));
    const errors = partitions
      .flatMap(({ lastError }) => lastError ?? [])
      .sort((a, b) => b.at.getTime() - a.at.getTime());
    const lastError = worst.state === "blocked" ? worst.lastError : errors[0];
    const progress = head === 0 ? 1 : 1 - slowest.lag / head;
    return { name, kind: registration.kind, ...slowest, state: worst.state, lastError, progress, partitions };
  }

  /** Resolves, with the build that did it, once the partition that `pick` names, or else each one, is at `position`. */
  async waitFor(position: Position, wait: Wait, pick?: (partitions: number) => number): Promise<Registration> {
    const { sequence } = parsePosition(position);
    const deadline = new Deadline(wait);
    for (const [partition, at] of this.#notedAt.entries()) if (performance.now() - at > NOTE_MS) this.forget(partition);
    const tooLate = (): ContrailError =>
      new ContrailError("TIMEOUT", `${this.name} did not reach position ${position} in time.`, { position });
    try {
      for (let pause = 1; ; pause = Math.min(2 * pause, MAX_POLL_MS)) {
        const registration = this.registry.known(this.name) ?? (await this.registry.read(this.name, deadline));
        const wanted = pick ? [pick(registration.partitions)] : [...Array(registration.partitions).keys()];
        const behind = (): number[] =>
          wanted.filter(
            (partition) => registration.build !== this.#build || (this.#positions[partition] ?? "") < position,
          );
        if (behind().length > 0)
          await withTimeout(
            Promise.all(behind().map((partition) => this.#poll(registration, partition))),
            deadline,
            tooLate,
          );
        if (behind().length === 0) return registration;
        this.registry.parts.closing.throwIfAborted();
        if (deadline.timeoutMs === 0) throw tooLate();
        if (pause === SUSPICIOUS_POLL_MS) await this.#checkReachable(position, sequence, deadline);
        await this.#moved.next(wait.signal, Math.min(pause, deadline.timeoutMs));
      }
    } catch (error) {
      throw isContrailError(error, "TIMEOUT") && !wait.signal?.aborted ? await this.#explained(error) : error;
    }
  }

  /** A call that began before a reset keeps its partition from starting the new build, which so has no report yet. */
  async #stuckBeforeReset(
    { start }: Registration,
    partition: number,
    token: number,
    wait: Wait,
  ): Promise<Report | undefined> {
    const entry = await this.registry.parts.bucket.get(stuckKey(this.name, partition), wait);
    const report = entry && decodeReport(entry.value, this.name);
    return report?.blocked && report.token === token ? { ...report, position: start.position } : undefined;
  }

  #whyWaiting(registration: Registration): ContrailError | undefined {
    const members = this.registry.parts.leases.members<RunnerInfo>(roleOf(this.name));
    if (members.length === 0 || !members.every(({ info }) => mustWait(info, registration))) return undefined;
    return waitingError(this.name, Math.max(...members.map(({ info }) => info.version)), registration);
  }

  async #checkReachable(position: Position, sequence: number, wait: Wait): Promise<void> {
    if (wait.timeoutMs > EXPLAIN_MS && sequence > (await this.registry.parts.commits.log.lastSequence(wait)))
      throw pastEndOfLogError(position);
  }

  async #explained(error: ContrailError): Promise<ContrailError> {
    const status = await this.status(new Deadline({ timeoutMs: EXPLAIN_MS })).catch(() => undefined);
    if (!status) return error;
    const { state, lastError } = status;
    const lastSeen = state === "waiting" && lastError ? `. Its last error: ${lastError.message}` : ".";
    const why = state === "blocked" ? ` by: ${lastError?.message}` : lastSeen;
    return new ContrailError("TIMEOUT", `${error.message} It is at ${status.position}, and ${status.state}${why}`, {
      position: status.position,
    });
  }

  /** However many wait, a partition has one read in flight. */
  #poll(registration: Registration, partition: number): Promise<unknown> {
    const wait = { timeoutMs: this.registry.parts.timeoutMs };
    const poll =
      this.#polls.get(partition) ??
      this.#position(registration, partition, wait)
        .then((position) => this.note(registration.build, partition, position))
        .finally(() => this.#polls.delete(partition));
    this.#polls.set(partition, poll);
    return poll;
  }

  async #position(registration: Registration, partition: number, wait: Wait): Promise<Position> {
    const { log } = this.registry.parts.commits;
    const checkpoints = await this.checkpointsOf(registration, wait);
    const stored = await checkpoints?.readCheckpoint(partition, wait);
    const checkpoint = checkpointFrom(stored, registration, this.name);
    // One look per build is enough: the log cannot be swapped under a running app.
    if (this.#trusted.get(partition) !== registration.build)
      await checkMark(log, checkpoint.logId, checkpoint, this.name, wait);
    this.#trusted.set(partition, registration.build);
    if (!checkpoints) return (await this.#report(registration, partition, wait))?.position ?? checkpoint.position;
    const position = checkpoint.parked ? positionBefore(checkpoint.position) : checkpoint.position;
    const limit = await this.limitOf?.(checkpoint, wait);
    return limit !== undefined && limit < position ? limit : position;
  }

  async #report({ build }: Registration, partition: number, wait: Wait): Promise<Report | undefined> {
    const key = reportKey(this.name, build, partition);
    const unstored = this.registry.unstoredReports.get(JSON.stringify(key));
    if (unstored) return unstored;
    const entry = await this.registry.parts.bucket.get(key, wait);
    return entry && decodeReport(entry.value, this.name);
  }
}

/** The last position before this one. */
export function positionBefore(position: Position): Position {
  const { sequence, index } = parsePosition(position);
  return index > 0 && position !== positionAfter(sequence)
    ? positionAt(sequence, index - 1)
    : positionAfter(sequence - 1);
}
