import { type Log, type Position, parsePosition } from "@contrail-es/event";
import {
  ContrailError,
  Deadline,
  isContrailError,
  Notifier,
  SingleFlight,
  type Wait,
  withTimeout,
} from "@contrail-es/runtime";
import { pastEndOfLogError } from "@contrail-es/store";
import { CheckpointReader, type CheckpointSource } from "../checkpoints/checkpoint-reader.js";
import type { Registration } from "../registry/records.js";
import type { Registry } from "../registry/registry.js";
import type { SubscriptionServices } from "../services.js";
import type { SubscriptionStatus } from "../subscription.js";
import { StatusReader } from "./status-reader.js";
import { WriteRequests } from "./write-requests.js";

const MAX_POLL_MS = 50;
// The pauses double from 1 ms, and a local checkpoint ends one early. Once they are this long, it is worth asking whether the log has such a position at all.
const SUSPICIOUS_POLL_MS = 32;
const EXPLAIN_MS = 500;
// Storage can be restored from a backup, so a position that was noted is believed only for so long.
const NOTE_MS = 1_000;

/** Follows how far a subscription or view has come, whichever process runs it. */
export class ProgressTracker {
  readonly #moved = new Notifier();
  #build: string | undefined;
  #positions: (Position | undefined)[] = [];
  #notedAt: number[] = [];
  #waiters = 0;
  readonly #polls = new SingleFlight<void, number>();

  constructor(
    private readonly name: string,
    private readonly registry: Registry,
    private readonly checkpoints: CheckpointReader,
    private readonly statuses: StatusReader,
    private readonly log: Log,
    private readonly timeoutMs: number,
    private readonly closing: AbortSignal,
    private readonly writeRequests?: WriteRequests,
  ) {}

  /** Whether a caller in this process waits for a position. */
  get isAwaited(): boolean {
    return this.#waiters > 0;
  }

  /** Throws if a checkpoint cannot be read, or comes from another history than this log's. */
  async check(registration: Registration, wait: Wait): Promise<void> {
    await Promise.all(
      Array.from({ length: registration.partitions }, (_, partition) =>
        this.checkpoints.position(registration, partition, wait),
      ),
    );
  }

  /** Notes a checkpoint, which saves waiters a read. */
  note(build: string, partition: number, position: Position): void {
    if (build !== this.registry.known(this.name)?.build) return;
    if (build !== this.#build) this.#positions = [];
    this.#build = build;
    const before = this.#positions[partition] ?? "";
    if (position < before) return;
    this.#positions[partition] = position;
    this.#notedAt[partition] = performance.now();
    // Each waiter's own read is noted too. If that woke the others, they would all read without a pause.
    if (position > before) this.#moved.notify();
  }

  /** Drops what was noted of a partition, whose storage may have gone back since. */
  forget(partition: number): void {
    this.#positions[partition] = undefined;
  }

  status(wait: Wait): Promise<SubscriptionStatus> {
    return this.statuses.read(wait);
  }

  /** Resolves, with the build that did it, once the partition that `pick` names, or else each one, is at `position`. */
  async waitFor(position: Position, wait: Wait, pick?: (partitions: number) => number): Promise<Registration> {
    const { sequence } = parsePosition(position);
    const deadline = new Deadline(wait);
    for (const [partition, at] of this.#notedAt.entries()) if (performance.now() - at > NOTE_MS) this.forget(partition);
    const tooLate = (): ContrailError =>
      new ContrailError("TIMEOUT", `${this.name} did not reach position ${position} in time.`, { position });
    this.#waiters++;
    try {
      // Not `Pauses`: nothing has failed, the pauses need no jitter, and a checkpoint written here ends one early.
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
        this.closing.throwIfAborted();
        if (deadline.timeoutMs === 0) throw tooLate();
        if (pause === SUSPICIOUS_POLL_MS) await this.#checkReachable(position, sequence, deadline);
        if (pause === MAX_POLL_MS) this.writeRequests?.want(registration, behind(), position);
        await this.#moved.next(wait.signal, Math.min(pause, deadline.timeoutMs));
      }
    } catch (error) {
      throw isContrailError(error, "TIMEOUT") && !wait.signal?.aborted ? await this.#explained(error) : error;
    } finally {
      this.#waiters--;
    }
  }

  async #checkReachable(position: Position, sequence: number, wait: Wait): Promise<void> {
    if (wait.timeoutMs > EXPLAIN_MS && sequence > (await this.log.lastSequence(wait)))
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

  /** However many callers wait, a partition has one read in flight. */
  #poll(registration: Registration, partition: number): Promise<void> {
    return this.#polls.run(async () => {
      const position = await this.checkpoints.position(registration, partition, { timeoutMs: this.timeoutMs });
      this.note(registration.build, partition, position);
    }, partition);
  }
}

/** Assembles the tracker of one name. */
export function trackProgress(services: SubscriptionServices, name: string, source: CheckpointSource): ProgressTracker {
  const {
    registry,
    reports,
    leases,
    commits: { log },
    timeoutMs,
    closing,
  } = services;
  const checkpoints = new CheckpointReader(name, source, log, reports);
  const statuses = new StatusReader(name, registry, checkpoints, reports, leases, log);
  const writeRequests = new WriteRequests(name, registry, reports, timeoutMs);
  return new ProgressTracker(name, registry, checkpoints, statuses, log, timeoutMs, closing, writeRequests);
}
