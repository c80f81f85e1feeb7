import type { RecordedEvent } from "@contrail-es/event";
import {
  checkAggregateType,
  type Position,
  parsePosition,
  positionAfter,
  START,
  sequenceBefore,
} from "@contrail-es/event";
import type { StepTimeout, Wait } from "@contrail-es/runtime";
import { ContrailError, checkDate, invalidInput } from "@contrail-es/runtime";
import { validate as isUuid } from "uuid";
import { headOf, parseCommit } from "../commits/commit.js";
import type { Commits } from "../commits/commits.js";
import { isInternalType } from "../commits/internal-types.js";
import { isReadGuard } from "../commits/read-guards.js";
import { commitOf } from "../commits/shared-entry.js";
import type { ReadAllOptions } from "../event-store.js";
import type { StoredEvent } from "../events/stored-event.js";

/** Checks the options and takes the head now; the reading starts when the result is iterated. */
export async function readAll(
  commits: Commits,
  options: ReadAllOptions,
  wait: StepTimeout,
  follows = false,
): Promise<AsyncIterable<RecordedEvent>> {
  const { after = START, aggregateTypes, since, until } = options;
  const start = parsePosition(after, "after");
  if (aggregateTypes !== undefined && !Array.isArray(aggregateTypes)) {
    throw invalidInput("aggregateTypes", "an array of names", aggregateTypes);
  }
  for (const type of aggregateTypes ?? []) checkAggregateType(type);
  if (since !== undefined) checkDate("since", since);
  if (until !== undefined) checkDate("until", until);
  const types = aggregateTypes && new Set(aggregateTypes);
  const [earliest, latest] = [since?.getTime() ?? -Infinity, until?.getTime() ?? Infinity];

  const through = await commits.log.lastSequence(wait);
  if (start.sequence > through) throw pastEndOfLogError(after);

  // Events get their times from the writers' clocks, so times need not rise along the log, and `since` and `until`
  // cannot shorten the scan.
  return (async function* () {
    for await (const entries of commits.log.scan(
      { after: sequenceBefore(start), through: follows ? undefined : through },
      wait,
    )) {
      for (const entry of entries) {
        if (types ? !types.has(entry.aggregateType) || isReadGuard(entry) : isInternalType(entry.aggregateType))
          continue;
        let commit = commitOf(entry);
        if (commits.needsKeys(commit)) {
          commit = { ...commit };
          await commits.fetchKeys([commit], wait);
        }
        const first = entry.sequence === start.sequence ? start.index + 1 : 0;
        for (let index = first; index < commit.events.length; index++) {
          if (since || until) {
            // Before decoding, so that an event that is not wanted needs no codec.
            const time = Date.parse((commit.events[index] as StoredEvent).time);
            if (time < earliest || time > latest) continue;
          }
          yield commits.recordedEvent(commit, index, "raw");
        }
      }
    }
  })();
}

/** The position of a log's last event. */
export async function headPosition({ log }: Commits, wait: Wait): Promise<Position> {
  const sequence = await log.lastSequence(wait);
  const entry = sequence > 0 ? await log.get(sequence, wait) : undefined;
  return entry ? headOf(parseCommit(entry)).position : positionAfter(sequence);
}

/** The error for a position that the log has not reached. */
export function pastEndOfLogError(position: string): ContrailError {
  const message = `Position ${position} is past the end of the log. It comes from another log, or this one was restored from an older backup.`;
  return new ContrailError("INVALID_INPUT", message);
}

// How far a writer's clock may run ahead of the server's before a search by id gets slower.
const CLOCK_MARGIN_MS = 1_000;

/** Looks first from where the time in a UUIDv7 points, and then through the rest of the log. */
export async function findEvent(
  commits: Commits,
  eventId: string,
  wait: StepTimeout,
): Promise<RecordedEvent | undefined> {
  if (!isUuid(eventId)) throw invalidInput("The event id", "a UUID", eventId);
  const id = eventId.toLowerCase();
  const { log } = commits;
  const last = await log.lastSequence(wait);
  const madeAt = id[14] === "7" ? Number.parseInt(id.slice(0, 8) + id.slice(9, 13), 16) - CLOCK_MARGIN_MS : 0;
  const near = madeAt > 0 && madeAt < Date.now() ? await log.sequenceNear?.(new Date(madeAt), wait) : undefined;
  const split = Math.min(last, (near ?? 1) - 1);

  for (const range of [
    { after: split, through: last },
    { after: 0, through: split },
  ]) {
    for await (const entries of log.scan(range, wait)) {
      for (const entry of entries) {
        if (!entry.body.includes(id)) continue;
        const commit = parseCommit(entry);
        const index = commit.events.findIndex((event) => event.id === id);
        if (index < 0) continue;
        await commits.fetchKeys([commit], wait);
        return commits.recordedEvent(commit, index, "raw");
      }
    }
  }
  return undefined;
}
