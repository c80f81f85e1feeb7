import {
  aggregateKey,
  checkAggregateId,
  checkOrigin,
  type NewEvent,
  noteWrite,
  ORIGIN_OPTIONS,
  resolveOrigin,
} from "@contrail-es/event";
import type { InFlightTracker } from "@contrail-es/runtime";
import {
  ContrailError,
  checkOptions,
  invalidInput,
  KeyQueue,
  Pauses,
  PendingCall,
  WAIT_OPTIONS,
  waitFrom,
} from "@contrail-es/runtime";
import { LRUCache } from "lru-cache";
import { type Head, headOf, NO_HEAD } from "../commits/commit.js";
import { bytesOf, type Commits, checkEventCount, versionConflict } from "../commits/commits.js";
import { checkWritableType } from "../commits/internal-types.js";
import type { AppendOptions, AppendResult } from "../event-store.js";
import { checkNewEvent } from "../events/check-event.js";
import type { EncodedEvent, EventAddress } from "../events/stored-event.js";
import { notePlainWrite } from "./call-scope.js";
import { CONFLICT_BACKOFF, checkExpectedVersion, checkQueueDepth, queueTimeoutError } from "./write-rules.js";

const OPTIONS = ["expectedVersion", ...ORIGIN_OPTIONS, ...WAIT_OPTIONS];
const CACHED_HEADS = 50_000;
/** Bytes of events that may wait in one app's appends. docs/reference/limits.md states it for users. */
const MAX_QUEUED_BYTES = 256 * 1024 * 1024;

interface QueuedAppend extends EventAddress {
  readonly events: readonly EncodedEvent[];
  readonly expectedVersion: number | "any";
  readonly call: PendingCall<AppendResult>;
}

/** Appends in the order of the calls, per aggregate. It caches heads, so that an append is one round trip. */
export class Appender {
  readonly #heads = new LRUCache<string, Head>({ max: CACHED_HEADS });
  readonly #queue = new KeyQueue<QueuedAppend>((key, waiting) => this.#serve(key, waiting.shift() as QueuedAppend));
  #queuedBytes = 0;

  constructor(
    private readonly commits: Commits,
    private readonly calls: InFlightTracker,
    private readonly timeoutMs: number,
  ) {}

  append(type: string, id: string, events: readonly NewEvent[], options: AppendOptions): Promise<AppendResult> {
    checkWritableType(type);
    checkAggregateId(id);
    if (!Array.isArray(events) || events.length === 0)
      throw invalidInput("events", "an array of one or more events", events);
    checkEventCount(events.length);
    for (let index = 0; index < events.length; index++) checkNewEvent(events[index], `Event ${index + 1}`);
    checkExpectedVersion(options?.expectedVersion);
    checkOptions("append", options, OPTIONS);
    checkOrigin(options);
    const wait = waitFrom(options, this.timeoutMs);
    const encoded = this.commits.encode(events, resolveOrigin(options));

    const key = aggregateKey(type, id);
    checkQueueDepth(this.#queue.depth(key), type, id);
    const bytes = bytesOf(encoded);
    if (this.#queuedBytes + bytes > MAX_QUEUED_BYTES) {
      const message = `${this.#queuedBytes} bytes of events already wait to be appended, and the limit is ${MAX_QUEUED_BYTES}. Wait for some to finish.`;
      throw new ContrailError("LIMIT_EXCEEDED", message, { full: true });
    }
    const call = new PendingCall<AppendResult>(this.calls, wait, () => queueTimeoutError(type, id));
    const { expectedVersion } = options;
    notePlainWrite(type, id, this.commits);
    this.#queuedBytes += bytes;
    this.#queue.push(key, { aggregateType: type, aggregateId: id, events: encoded, expectedVersion, call });
    return noteWrite(call.promise, () => encoded.length > 0);
  }

  async #serve(key: string, append: QueuedAppend): Promise<void> {
    const { call, events, expectedVersion } = append;
    const wait = call.deadline;
    const hasExpectedVersion = (head: Head): boolean => expectedVersion === "any" || head.version === expectedVersion;
    try {
      if (call.settled) return;
      // A write sent with no time left could only end as an unknown outcome.
      if (wait.timeoutMs === 0) throw queueTimeoutError(append.aggregateType, append.aggregateId);
      call.disarm();
      let head = this.#heads.get(key) ?? NO_HEAD;
      // A cached head may be stale. Writing after it is safe, because the log's guard checks it, but only a head that
      // was just read may be the reason for a VERSION_CONFLICT.
      let usesCachedHead = hasExpectedVersion(head) && (head !== NO_HEAD || expectedVersion === 0);
      let pauses: Pauses | undefined;
      for (let conflicts = 0; ; usesCachedHead = false) {
        if (!usesCachedHead) {
          const guarded = expectedVersion === "any" && conflicts === 0;
          head = headOf(await this.commits.last(append, wait, head.version, guarded));
          this.#heads.set(key, head);
          if (!hasExpectedVersion(head)) throw versionConflict(append, expectedVersion as number, head.version);
        }
        const stored = await this.commits.write(append, head, events, wait);
        if (stored) {
          this.#heads.set(key, stored);
          return call.resolve({ version: stored.version, position: stored.position });
        }
        if (usesCachedHead) continue;
        // With an expected version, the next read nearly always ends in VERSION_CONFLICT, so the first needs no pause.
        if (conflicts++ === 0 && expectedVersion !== "any") continue;
        pauses ??= new Pauses(CONFLICT_BACKOFF);
        if (!(await pauses.within(wait))) throw queueTimeoutError(append.aggregateType, append.aggregateId);
      }
    } catch (error) {
      call.reject(error);
    } finally {
      this.#queuedBytes -= bytesOf(events);
    }
  }
}
