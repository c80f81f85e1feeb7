import type { Key, KeyValue } from "@contrail-es/event";
import { decodeRecord, encodeRecord, type Wait } from "@contrail-es/runtime";
import type { Failure } from "./progress.js";

const MAX_MESSAGE_LENGTH = 1_000;

type FailedAttempt = Pick<Failure, "dueAt" | "attempt">;

const keyOf = (name: string): Key => ["schedule", name, "error"];

/** The message of each schedule's last error. It may hold personal data, so it is kept in a bucket and not in the log. */
export class ErrorMessages {
  constructor(private readonly bucket: () => Promise<KeyValue>) {}

  async put(name: string, { dueAt, attempt }: FailedAttempt, message: string, wait: Wait): Promise<void> {
    const record = encodeRecord({ dueAt, attempt, message: message.slice(0, MAX_MESSAGE_LENGTH) });
    await (await this.bucket()).put(keyOf(name), record, wait);
  }

  /** The message of this failure, unless it is lost. */
  async get(name: string, { dueAt, attempt }: FailedAttempt, wait: Wait): Promise<string | undefined> {
    const entry = await (await this.bucket()).get(keyOf(name), wait);
    const stored = entry && decodeRecord<FailedAttempt & { message: string }>(entry.value, "A schedule's error");
    return stored?.dueAt === dueAt && stored.attempt === attempt ? stored.message : undefined;
  }

  async remove(name: string, wait: Wait): Promise<void> {
    const bucket = await this.bucket();
    const entry = await bucket.get(keyOf(name), wait);
    if (entry) await bucket.remove(entry.key, entry.revision, wait);
  }
}
