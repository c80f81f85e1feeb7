import { setImmediate } from "node:timers/promises";
import type { LogEntry } from "@contrail-es/event";
import { messageOf, Notifier, type Wait } from "@contrail-es/runtime";
import { parseCommit } from "@contrail-es/store";
import type { SubscriptionServices } from "@contrail-es/subscription";
import { instanceTypeOf, stepIn } from "../instances/read-step.js";
import type { InstanceStatus } from "../workflow.js";
import { type CommitDigest, digestOf, isInLog, StatusSegments } from "./status-segments.js";
import { StatusTable } from "./status-table.js";

// Bounds what a process must read of the log itself, once it has the segments.
const MAX_SEGMENT_COMMITS = 20_000;
const SAVE_TIMEOUT_MS = 2_000;

/** What listing instances takes. */
export type ListingServices = Pick<SubscriptionServices, "bucket" | "commits" | "logger" | "closing">;

/** The segment that is being filled. */
class OpenSegment {
  readonly statuses = new Map<string, InstanceStatus>();
  bytes = 0;

  constructor(readonly after: number) {}
}

/**
 * The statuses of a workflow's instances, worked out from the log by whoever lists them. So steps pay nothing for it, and
 * it does not matter which version of Contrail took them. What was read is saved in segments, for other processes to
 * start from. Where a segment ends depends only on the log, so processes that read side by side save the same ones.
 */
export class StatusIndex {
  readonly #type: string;
  readonly #segments: StatusSegments;
  readonly #updateEnded = new Notifier();
  #table = new StatusTable();
  #open = new OpenSegment(0);
  /** The last commit that the table reflects. */
  #through: CommitDigest | undefined;
  #isUpdating = false;
  #updatesBegun = 0;
  #lastSuccessfulUpdate = 0;

  constructor(
    private readonly services: ListingServices,
    private readonly name: string,
  ) {
    this.#type = instanceTypeOf(name);
    this.#segments = new StatusSegments(services.bucket, services.commits.log, name);
  }

  /** The table, with every step that was stored before this call. */
  async current(wait: Wait): Promise<StatusTable> {
    // Not a `SingleFlight`: an update that began before this call may miss a step, and one caller's abort must fail no other.
    const begunBefore = this.#updatesBegun;
    while (this.#isUpdating) await this.#updateEnded.next(wait.signal);
    if (this.#lastSuccessfulUpdate > begunBefore) return this.#table;
    this.#isUpdating = true;
    const update = ++this.#updatesBegun;
    try {
      await this.#update(wait);
      this.#lastSuccessfulUpdate = update;
      return this.#table;
    } finally {
      this.#isUpdating = false;
      this.#updateEnded.notify();
    }
  }

  async #update(wait: Wait): Promise<void> {
    const { commits, closing } = this.services;
    const { log } = commits;
    if (!this.#through || !(await isInLog(log, this.#through, wait))) await this.#loadSegments(wait);
    const range = { after: this.#through?.sequence ?? 0, through: await log.lastSequence(wait) };
    if (range.after >= range.through) return;
    let maySave = true;
    for await (const entries of log.scan(range, wait)) {
      for (const entry of entries) {
        if (entry.aggregateType === this.#type) this.#apply(entry);
        if (!this.#isFullAt(entry)) continue;
        const full = this.#open;
        this.#through = digestOf(entry);
        this.#open = new OpenSegment(entry.sequence);
        if (maySave) maySave = await this.#save(full, this.#through, wait);
      }
      this.#through = digestOf(entries.at(-1) as LogEntry);
      // A log in memory never makes this wait, and leases must be renewed meanwhile.
      await setImmediate();
      closing.throwIfAborted();
    }
  }

  async #loadSegments(wait: Wait): Promise<void> {
    const table = new StatusTable();
    let through: CommitDigest | undefined;
    for (;;) {
      const segment = await this.#segments.read(through?.sequence ?? 0, wait);
      if (!segment) break;
      for (const [key, status] of segment.statuses) table.set(key, status);
      through = segment.through;
    }
    this.#table = table;
    this.#through = through;
    this.#open = new OpenSegment(through?.sequence ?? 0);
  }

  /** A step that is applied again, after a scan has failed within a batch, changes nothing. */
  #apply(entry: LogEntry): void {
    const key = entry.aggregateId;
    const before = this.#table.get(key);
    if (before === "ended" || before === "cancelled") return;
    const status = stepIn(this.services.commits, parseCommit(entry)).status ?? "running";
    if (status === before) return;
    this.#table.set(key, status);
    if (!this.#open.statuses.has(key)) this.#open.bytes += Buffer.byteLength(JSON.stringify([key, "cancelled"]));
    this.#open.statuses.set(key, status);
  }

  /** Nothing is saved for a name that has no instances, since it may be no workflow's. */
  #isFullAt({ sequence }: LogEntry): boolean {
    const { after, bytes } = this.#open;
    return !this.#table.isEmpty && (sequence - after >= MAX_SEGMENT_COMMITS || bytes >= this.#segments.maxBytes);
  }

  /** A user who may only read, or a full bucket, makes the next process slower, but does not stop the listing. */
  async #save({ after, statuses }: OpenSegment, through: CommitDigest, wait: Wait): Promise<boolean> {
    const briefWait = { timeoutMs: Math.min(wait.timeoutMs, SAVE_TIMEOUT_MS), signal: wait.signal };
    try {
      await this.#segments.write(after, { through, statuses: [...statuses] }, briefWait);
      return true;
    } catch (error) {
      const message = `Could not save the index of the instances of ${this.name}: ${messageOf(error)}`;
      this.services.logger.debug(message, { subscription: this.name, error });
      return false;
    }
  }
}
