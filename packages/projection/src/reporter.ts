import { encodeRecord, type Key, type KeyValue, messageOf, type Position } from "@contrail-es/event";
import type { Report } from "./records.js";

const INTERVAL_MS = 100;
const MESSAGE_LENGTH = 2_000;

/** An error's message, cut to a length that is safe to store. */
export function briefly(error: unknown): string {
  const message = messageOf(error);
  return message.length > MESSAGE_LENGTH ? `${message.slice(0, MESSAGE_LENGTH)}…` : message;
}

/** Keeps one partition's report up to date. Reports are for people, so a write that fails is left to the next. */
export class Reporter {
  #report: Report;
  #stored: Report | undefined;
  #timer: NodeJS.Timeout | undefined;
  #writing: Promise<void> = Promise.resolve();

  /** With `positions`, progress is reported too: a view's checkpoint is where only its own processes can see it. */
  constructor(
    private readonly bucket: KeyValue,
    private readonly key: Key,
    earlier: Report,
    private readonly positions: boolean,
    private readonly isOwner: () => boolean,
  ) {
    this.#report = earlier;
  }

  get blocked(): boolean {
    return this.#report.blocked;
  }

  /** All is well up to here. */
  advanced(position: Position): void {
    if (!this.blocked && (!this.positions || position === this.#report.position)) return;
    const wasBlocked = this.blocked;
    this.#report = { ...this.#report, position, blocked: false };
    if (wasBlocked) void this.flush();
    else this.#timer ??= setTimeout(() => void this.flush(), INTERVAL_MS);
  }

  failed(error: unknown, position: Position | undefined, attempts: number, blocked: boolean): Promise<void> {
    const code = (error as { code?: unknown } | undefined)?.code;
    const at = new Date().toISOString();
    const lastError = {
      message: briefly(error),
      code: typeof code === "string" ? code : undefined,
      position,
      attempts,
      at,
    };
    this.#report = { ...this.#report, blocked, lastError };
    return this.flush();
  }

  flush(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#writing = this.#writing.then(async () => {
      const report = this.#report;
      if (report === this.#stored || !this.isOwner()) return;
      await this.bucket.put(this.key, encodeRecord(report), { timeoutMs: 1_000 }).then(
        () => {
          this.#stored = report;
        },
        () => {
          this.#timer ??= setTimeout(() => void this.flush(), 10 * INTERVAL_MS).unref();
        },
      );
    });
    return this.#writing;
  }
}
