import { callerFor } from "../caller.js";
import type { RecordedEvent } from "../events.js";
import { checkInteger } from "../input.js";
import type { Lifetime } from "../lifetime.js";
import { aborted, type Wait, type WaitOptions } from "../wait.js";
import { checkAggregateId, checkAggregateType } from "./aggregate-name.js";
import { Appender } from "./append.js";
import type { Commit } from "./commit.js";
import type { Commits } from "./commits.js";
import type { EventStore, ReadOptions } from "./event-store.js";
import type { Versions } from "./history.js";
import { findEvent, readAll } from "./read-all.js";
import { Counter } from "./statistics.js";

/** The event store over any log. */
export function createStore(commits: Commits, lifetime: Lifetime, timeoutMs: number): EventStore {
  const appender = new Appender(commits, lifetime, timeoutMs);
  const counter = new Counter(commits.log);

  const call = callerFor(lifetime, timeoutMs);

  const last = (aggregateType: string, aggregateId: string, wait: Wait): Promise<Commit | undefined> => {
    checkAggregateType(aggregateType);
    checkAggregateId(aggregateId);
    return commits.last({ aggregateType, aggregateId }, wait);
  };

  return {
    append(type, id, events, options) {
      try {
        return appender.append(type, id, events, options);
      } catch (error) {
        return Promise.reject(error);
      }
    },

    read(type, id, options = {}) {
      const opened = call("read", options, ["fromVersion", "toVersion"], async (wait) => {
        const versions = versionsFrom(options);
        return commits.events(await last(type, id, wait), versions, wait);
      });
      return iterate(opened, options);
    },

    readAll(options = {}) {
      const own = ["after", "aggregateTypes", "since", "until"];
      return iterate(
        call("readAll", options, own, (wait) => readAll(commits, options, wait)),
        options,
      );
    },

    version: (type, id, options = {}) =>
      call("version", options, [], async (wait) => (await last(type, id, wait))?.version ?? 0),
    event: (eventId, options = {}) => call("event", options, [], (wait) => findEvent(commits, eventId, wait)),
    stats: (options = {}) => call("stats", options, [], (wait) => counter.count(wait)),
  };
}

/** A read is opened at the call, which fixes its head. A failure waits for whoever iterates, if anyone does. */
export function iterate(
  opened: Promise<AsyncIterable<RecordedEvent>>,
  options: WaitOptions,
): AsyncIterable<RecordedEvent> {
  opened.catch(() => {});
  return (async function* () {
    for await (const event of await opened) {
      if (options.signal?.aborted) throw aborted(options.signal);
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
