import {
  aggregateKey,
  aggregateName,
  checkAggregateId,
  type NewEvent,
  noteWrite,
  ORIGIN_OPTIONS,
  resolveOrigin,
} from "@contrail-es/event";
import type { InFlightTracker } from "@contrail-es/runtime";
import {
  backoffMs,
  ContrailError,
  checkOptions,
  invalidInput,
  KeyQueue,
  LIMITS,
  PendingCall,
  sleep,
  WAIT_OPTIONS,
  waitFrom,
} from "@contrail-es/runtime";
import { LRUCache } from "lru-cache";
import { type Head, headOf, NO_HEAD } from "../commits/commit.js";
import { bytesOf, type Commits, checkEventCount, versionConflict } from "../commits/commits.js";
import { checkUsersType } from "../commits/internal-types.js";
import type { AppendOptions, AppendResult } from "../event-store.js";
import { checkNewEvent, checkOrigin, type EncodedEvent, type EventAddress } from "../events/stored-event.js";
import { notePlainWrite } from "./call-scope.js";

const OPTIONS = ["expectedVersion", ...ORIGIN_OPTIONS, ...WAIT_OPTIONS];
const CACHED_HEADS = 50_000;

/** The pauses of a writer that keeps losing to rivals. */
export const CONFLICT_BACKOFF = { firstDelayMs: 2, maxDelayMs: 100 } as const;

interface Append extends EventAddress {
  readonly events: readonly EncodedEvent[];
  readonly expectedVersion: number | "any";
  readonly call: PendingCall<AppendResult>;
}

/** Refuses anything but a version or `"any"`. */
export function checkExpectedVersion(value: unknown): asserts value is number | "any" {
  if (value === "any" || (Number.isSafeInteger(value) && (value as number) >= 0)) return;
  throw invalidInput("expectedVersion", 'a whole number of 0 or more, or "any"', value);
}

/** Turns a caller away when too many already wait for one aggregate. */
export function checkQueueDepth(depth: number, type: string, id: string): void {
  if (depth < LIMITS.queuedPerAggregate) return;
  const message = `${depth} calls already wait for ${aggregateName(type, id)}, which is the limit. Wait for some to finish.`;
  throw new ContrailError("LIMIT_EXCEEDED", message, { full: true });
}

/** The error for a call whose time ran out before anything was sent for it. */
export function queueTimeoutError(type: string, id: string): ContrailError {
  const message = `${aggregateName(type, id)} could not be served in time. Check the connection, or raise timeoutMs.`;
  return new ContrailError("UNAVAILABLE", message);
}

/** Appends in the order of the calls, per aggregate. It remembers heads, so that an append is one round trip. */
export class Appender {
  readonly #heads = new LRUCache<string, Head>({ max: CACHED_HEADS });
  readonly #queue = new KeyQueue<Append>((key, waiting) => this.#serve(key, waiting.shift() as Append));
  #queuedBytes = 0;

  constructor(
    private readonly commits: Commits,
    private readonly lifetime: InFlightTracker,
    private readonly timeoutMs: number,
  ) {}

  append(type: string, id: string, events: readonly NewEvent[], options: AppendOptions): Promise<AppendResult> {
    checkUsersType(type);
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
    if (this.#queuedBytes + bytes > LIMITS.queuedAppendBytes) {
      const message = `${this.#queuedBytes} bytes of events already wait to be appended, and the limit is ${LIMITS.queuedAppendBytes}. Wait for some to finish.`;
      throw new ContrailError("LIMIT_EXCEEDED", message, { full: true });
    }
    const call = new PendingCall<AppendResult>(this.lifetime, wait, () => queueTimeoutError(type, id));
    const { expectedVersion } = options;
    notePlainWrite(type, id, this.commits);
    this.#queuedBytes += bytes;
    this.#queue.push(key, { aggregateType: type, aggregateId: id, events: encoded, expectedVersion, call });
    return noteWrite(call.promise, () => encoded.length > 0);
  }

  async #serve(key: string, append: Append): Promise<void> {
    const { call, events, expectedVersion } = append;
    const wait = call.deadline;
    const fits = (head: Head): boolean => expectedVersion === "any" || head.version === expectedVersion;
    try {
      if (call.settled) return;
      // A write sent with no time left could only end as an unknown outcome.
      if (wait.timeoutMs === 0) throw queueTimeoutError(append.aggregateType, append.aggregateId);
      call.disarm();
      let head = this.#heads.get(key) ?? NO_HEAD;
      // A remembered head is a guess that the guard checks. Only one just read may refuse an append.
      let guess = fits(head) && (head !== NO_HEAD || expectedVersion === 0);
      for (let losses = 0; ; guess = false) {
        if (!guess) {
          const guarded = expectedVersion === "any" && losses === 0;
          head = headOf(await this.commits.last(append, wait, head.version, guarded));
          this.#heads.set(key, head);
          if (!fits(head)) throw versionConflict(append, expectedVersion as number, head.version);
        }
        const stored = await this.commits.write(append, head, events, wait);
        if (stored) {
          this.#heads.set(key, stored);
          return call.resolve({ version: stored.version, position: stored.position });
        }
        if (guess || (expectedVersion !== "any" && losses++ === 0)) continue;
        const pause = backoffMs(CONFLICT_BACKOFF, ++losses);
        if (pause >= wait.timeoutMs) throw queueTimeoutError(append.aggregateType, append.aggregateId);
        await sleep(pause, wait.signal);
      }
    } catch (error) {
      call.reject(error);
    } finally {
      this.#queuedBytes -= bytesOf(events);
    }
  }
}
