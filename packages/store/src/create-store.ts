import type { RecordedEvent } from "@contrail-es/event";
import { aggregateAttributes, checkAggregateId, checkAggregateType } from "@contrail-es/event";
import type { InFlightTracker } from "@contrail-es/runtime";
import {
  abortError,
  checkInteger,
  createCallRunner,
  isTracing,
  perStep,
  type StepTimeout,
  traced,
  type Wait,
  type WaitOptions,
} from "@contrail-es/runtime";
import { Appender } from "./appending/appender.js";
import type { Commit } from "./commits/commit.js";
import type { Commits } from "./commits/commits.js";
import type { EventStore, ReadOptions } from "./event-store.js";
import type { VersionRange } from "./reading/history.js";
import { findEvent, headPosition, readAll } from "./reading/read-all.js";
import { LogCounter } from "./reading/statistics.js";

const READ_ALL_OPTIONS = ["after", "aggregateTypes", "since", "until"];

/** The event store over any log. */
export function createStore(commits: Commits, calls: InFlightTracker, timeoutMs: number): EventStore {
  const appender = new Appender(commits, calls, timeoutMs);
  const counter = new LogCounter(commits.log);

  const call = createCallRunner(calls, timeoutMs);

  const last = (aggregateType: string, aggregateId: string, wait: Wait): Promise<Commit | undefined> => {
    checkAggregateType(aggregateType);
    checkAggregateId(aggregateId);
    return commits.last({ aggregateType, aggregateId }, wait);
  };

  return {
    append(type, id, events, options) {
      try {
        if (!isTracing()) return appender.append(type, id, events, options);
        const span = { name: `append ${type}`, kind: "PRODUCER", attributes: aggregateAttributes(type, id) } as const;
        return traced(span, () => appender.append(type, id, events, options));
      } catch (error) {
        return Promise.reject(error);
      }
    },

    read(type, id, options = {}) {
      const opened = call("read", options, ["fromVersion", "toVersion"], async (wait) => {
        const versions = versionsFrom(options);
        return commits.events(await last(type, id, wait), versions, wait, "raw");
      });
      return iterateOpenedRead(opened, options);
    },

    readAll: (options = {}) =>
      iterateOpenedRead(
        call("readAll", options, READ_ALL_OPTIONS, (wait) => readAll(commits, options, wait)),
        options,
      ),

    follow: (options = {}) =>
      iterateOpenedRead(
        call("follow", options, READ_ALL_OPTIONS, async (wait) =>
          untilClosed(calls, wait, (untilClose) => readAll(commits, options, untilClose, true)),
        ),
        options,
      ),

    head: (options = {}) => call("head", options, [], (wait) => headPosition(commits, wait)),
    version: (type, id, options = {}) =>
      call("version", options, [], async (wait) => (await last(type, id, wait))?.version ?? 0),
    event: (eventId, options = {}) => call("event", options, [], (wait) => findEvent(commits, eventId, wait)),
    stats: (options = {}) => call("stats", options, [], (wait) => counter.count(wait)),
  };
}

/** A read that would wait for ever fails with `CLOSED` when the app closes, in memory as it does on NATS. */
async function* untilClosed(
  calls: InFlightTracker,
  wait: StepTimeout,
  open: (wait: StepTimeout) => Promise<AsyncIterable<RecordedEvent>>,
): AsyncGenerator<RecordedEvent> {
  const ended = new AbortController();
  const sources = [calls.closing, wait.signal];
  const end = (): void => ended.abort(sources.find((source) => source?.aborted)?.reason);
  for (const source of sources) source?.addEventListener("abort", end);
  try {
    if (sources.some((source) => source?.aborted)) end();
    yield* await open({ ...perStep(wait), signal: ended.signal });
  } finally {
    for (const source of sources) source?.removeEventListener("abort", end);
  }
}

/**
 * Iterates a read that was opened when it was called, which fixed where it ends. A failure to open is thrown to whoever
 * iterates, and is dropped if nobody does.
 */
export function iterateOpenedRead(
  opened: Promise<AsyncIterable<RecordedEvent>>,
  options: WaitOptions,
): AsyncIterable<RecordedEvent> {
  opened.catch(() => {});
  return (async function* () {
    for await (const event of await opened) {
      if (options.signal?.aborted) throw abortError(options.signal);
      yield event;
    }
  })();
}

/** Checks a caller's range of versions. */
export function versionsFrom({ fromVersion = 1, toVersion = Number.MAX_SAFE_INTEGER }: ReadOptions): VersionRange {
  checkInteger("fromVersion", fromVersion, 0);
  checkInteger("toVersion", toVersion, 0);
  return { from: Math.max(1, fromVersion), to: toVersion };
}
