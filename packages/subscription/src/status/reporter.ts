import type { Key, KeyValue, Position } from "@contrail-es/event";
import { encodeRecord, messageOf } from "@contrail-es/runtime";
import type { Report } from "../registry/records.js";

const INTERVAL_MS = 100;
const MESSAGE_LENGTH = 2_000;

/** An error's message, cut to a length that is safe to store. */
export function truncateMessage(error: unknown): string {
  const message = messageOf(error);
  return message.length > MESSAGE_LENGTH ? `${message.slice(0, MESSAGE_LENGTH)}…` : message;
}

/** An error as a report holds it. */
export function reportedError(
  error: unknown,
  position: Position | undefined,
  attempts: number,
): NonNullable<Report["lastError"]> {
  const code = (error as { code?: unknown } | undefined)?.code;
  const at = new Date().toISOString();
  return { message: truncateMessage(error), code: typeof code === "string" ? code : undefined, position, attempts, at };
}

/** Where one partition's report goes. */
export interface ReportDestination {
  readonly bucket: KeyValue;
  readonly key: Key;
  /** Is called with a report that could not be stored, and with `undefined` once there is none any more. */
  onUnstored(report: Report | undefined): void;
}

/** Keeps one partition's report up to date. Reports are for people, so a write that fails is left to the next. */
export class Reporter {
  #report: Report;
  readonly #stuck = new Set<Report["lastError"]>();
  #stored: string | undefined;
  #timer: NodeJS.Timeout | undefined;
  #writing: Promise<void> = Promise.resolve();

  /** With `reportsProgress`, progress is reported too: a view's checkpoint is where only its own processes can see it. */
  constructor(
    private readonly destination: ReportDestination,
    earlier: Report,
    private readonly reportsProgress: boolean,
    private readonly isOwner: () => boolean,
  ) {
    this.#report = earlier;
  }

  get blocked(): boolean {
    return this.#report.blocked;
  }

  get position(): Position {
    return this.#report.position;
  }

  /** The partition has dealt with every event up to here, so it is not blocked. */
  advanced(position: Position): void {
    if (!this.blocked && (!this.reportsProgress || position === this.#report.position)) return;
    const wasBlocked = this.blocked;
    this.#report = { ...this.#report, position, heldThrough: undefined, heldBy: undefined, blocked: false };
    if (wasBlocked) void this.flush();
    else this.#timer ??= setTimeout(() => void this.flush(), INTERVAL_MS);
  }

  /** The claim with this token holds the effects of the events up to here in memory. With `undefined` none are held. */
  holds(heldThrough: Position | undefined, heldBy?: number): void {
    if (heldThrough === this.#report.heldThrough) return;
    this.#report = { ...this.#report, heldThrough, heldBy };
    this.#timer ??= setTimeout(() => void this.flush(), INTERVAL_MS);
  }

  /** The partition's storage has gone back to an earlier position. */
  setBack(position: Position): Promise<void> {
    this.#report = { ...this.#report, position };
    return this.flush();
  }

  failed(error: unknown, position: Position | undefined, attempts: number, blocked: boolean): Promise<void> {
    this.#report = { ...this.#report, blocked, lastError: reportedError(error, position, attempts) };
    return this.flush();
  }

  /** Shows the partition as blocked by a call that has not returned, until the function that this gives is called. */
  stuck(error: unknown, position: Position | undefined): () => void {
    const lastError = reportedError(error, position, 1);
    this.#stuck.add(lastError);
    this.#report = { ...this.#report, lastError };
    void this.flush();
    return () => {
      if (this.#stuck.delete(lastError)) void this.flush();
    };
  }

  flush(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#writing = this.#writing.then(() => this.#write());
    return this.#writing;
  }

  async #write(): Promise<void> {
    const { bucket, key, onUnstored } = this.destination;
    const [stuck] = this.#stuck;
    const report = stuck ? { ...this.#report, blocked: true, lastError: stuck } : this.#report;
    const text = encodeRecord(report);
    if (text === this.#stored || !this.isOwner()) return onUnstored(undefined);
    try {
      await bucket.put(key, text, { timeoutMs: 1_000 });
      this.#stored = text;
      onUnstored(undefined);
    } catch {
      onUnstored(report);
      this.#timer ??= setTimeout(() => void this.flush(), 10 * INTERVAL_MS).unref();
    }
  }
}
