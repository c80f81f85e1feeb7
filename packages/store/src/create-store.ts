import type { RecordedEvent } from "@contrail-es/event";
import { checkAggregateId, checkAggregateType } from "@contrail-es/event";
import type { InFlightTracker } from "@contrail-es/runtime";
import {
  abortError,
  aboutAggregate,
  checkInteger,
  createCallRunner,
  isTracing,
  traced,
  type Wait,
  type WaitOptions,
} from "@contrail-es/runtime";
import { Appender } from "./appending/appender.js";
import type { Commit } from "./commits/commit.js";
import type { Commits } from "./commits/commits.js";
import type { EventStore, ReadOptions } from "./event-store.js";
import type { Versions } from "./reading/history.js";
import { findEvent, headPosition, readAll } from "./reading/read-all.js";
import { Counter } from "./reading/statistics.js";

const READ_ALL_OPTIONS = ["after", "aggregateTypes", "since", "until"];

/** The event store over any log. */
export function createStore(commits: Commits, lifetime: InFlightTracker, timeoutMs: number): EventStore {
  const appender = new Appender(commits, lifetime, timeoutMs);
  const counter = new Counter(commits.log);

  const call = createCallRunner(lifetime, timeoutMs);

  const last = (aggregateType: string, aggregateId: string, wait: Wait): Promise<Commit | undefined> => {
    checkAggregateType(aggregateType);
    checkAggregateId(aggregateId);
    return commits.last({ aggregateType, aggregateId }, wait);
  };

  return {
    append(type, id, events, options) {
      try {
        if (!isTracing()) return appender.append(type, id, events, options);
        const plan = { name: `append ${type}`, kind: "PRODUCER", attributes: aboutAggregate(type, id) } as const;
        return traced(plan, () => appender.append(type, id, events, options));
      } catch (error) {
        return Promise.reject(error);
      }
    },

    read(type, id, options = {}) {
      const opened = call("read", options, ["fromVersion", "toVersion"], async (wait) => {
        const versions = versionsFrom(options);
        return commits.events(await last(type, id, wait), versions, wait, "raw");
      });
      return iterate(opened, options);
    },

    readAll: (options = {}) =>
      iterate(
        call("readAll", options, READ_ALL_OPTIONS, (wait) => readAll(commits, options, wait)),
        options,
      ),

    follow: (options = {}) =>
      iterate(
        call("follow", options, READ_ALL_OPTIONS, async (wait) =>
          untilClosed(lifetime, wait, (own) => readAll(commits, options, own, true)),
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
  lifetime: InFlightTracker,
  wait: Wait,
  open: (wait: Wait) => Promise<AsyncIterable<RecordedEvent>>,
): AsyncGenerator<RecordedEvent> {
  const ended = new AbortController();
  const sources = [lifetime.closing, wait.signal];
  const end = (): void => ended.abort(sources.find((source) => source?.aborted)?.reason);
  for (const source of sources) source?.addEventListener("abort", end);
  try {
    if (sources.some((source) => source?.aborted)) end();
    yield* await open({ timeoutMs: wait.timeoutMs, signal: ended.signal });
  } finally {
    for (const source of sources) source?.removeEventListener("abort", end);
  }
}

/** A read is opened at the call, which fixes its head. A failure waits for whoever iterates, if anyone does. */
export function iterate(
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
export function versionsFrom({ fromVersion = 1, toVersion = Number.MAX_SAFE_INTEGER }: ReadOptions): Versions {
  checkInteger("fromVersion", fromVersion, 0);
  checkInteger("toVersion", toVersion, 0);
  return { from: Math.max(1, fromVersion), to: toVersion };
}
