import { type LogEntry, parsePosition, positionAt, START } from "@contrail-es/event";
import type { Wait } from "@contrail-es/runtime";
import { type Commit, type Commits, headPosition, parseCommit } from "@contrail-es/store";
import {
  type Beginning,
  positionBefore,
  resolveStart,
  type StartAt,
  type VerifiedPosition,
} from "@contrail-es/subscription";
import type { InstanceStore } from "../instances/instance-store.js";
import type { StepProgress } from "../instances/step.js";

const BEGINNING: VerifiedPosition = { position: START };

/** What the steps in the log say of a workflow's progress. */
interface Traces {
  /** The latest record of each partition, of the run that wrote the last one. */
  readonly progress: Map<number, StepProgress>;
  /** The ids of the events handled by steps that have no such record. */
  readonly handled: Set<string>;
}

/**
 * Where a workflow that has no checkpoint goes on, if the log has steps of it: after an import, or the loss of the
 * checkpoints bucket. Events may come again from there, and each instance passes over those that it has handled.
 */
export async function resumeFromHistory(
  commits: Commits,
  store: InstanceStore,
  type: string,
  start: StartAt,
  wait: Wait,
): Promise<Beginning | undefined> {
  const { progress, handled } = await findTraces(commits, store, type, wait);
  const [any] = progress.values();
  if (!any) {
    // These steps do not say where the workflow started. The option does, if it means the same in any log.
    if (handled.size === 0 || start === "beginning" || (start !== "now" && "since" in start)) return undefined;
    const [first] = (await findEvents(commits, handled, 1, wait)).values();
    return first && { start: await resolveStart(commits, { after: positionBefore(first.position) }, wait) };
  }

  const { origin, start: begun = origin, partitions = 1 } = any;
  const reached = Array.from({ length: partitions }, (_, partition) => progress.get(partition)?.after ?? begun);
  const ids = new Set([origin, begun, ...reached].filter((id) => id !== ""));
  const positions = await findEvents(commits, ids, ids.size, wait);
  // An event that a partial import left out cannot be found, and to go back too far skips nothing.
  const first = positions.get(origin) ?? BEGINNING;
  const resumed = reached.map((id) => positions.get(id) ?? positions.get(begun) ?? first);
  return {
    start: resumed.reduce((a, b) => (b.position < a.position ? b : a)),
    origin: first,
    resumed: resumed.map(({ position }) => position),
    ...([...progress.values()].some(({ parked }) => parked) && {
      lettersLostThrough: await headPosition(commits, wait),
    }),
  };
}

/** The id by which a step names a place, unless the commit there cannot be read. */
export function eventIdAt({ position, eventId }: VerifiedPosition): string | undefined {
  return parsePosition(position).sequence === 0 ? "" : eventId;
}

async function findTraces(commits: Commits, store: InstanceStore, type: string, wait: Wait): Promise<Traces> {
  const traces: Traces = { progress: new Map(), handled: new Set() };
  let run: string | undefined;
  for await (const commit of commitsOf(commits, (entry) => entry.aggregateType === type, wait)) {
    const { progress, cause } = store.stepIn(commit);
    if (progress) {
      const { origin, start, partitions, partition = 0 } = progress;
      const own = JSON.stringify([origin, start, partitions]);
      if (own !== run) traces.progress.clear();
      run = own;
      traces.progress.set(partition, progress);
    } else if (cause && "event" in cause && run === undefined)
      traces.handled.add(String(commit.events.at(-1)?.causationId));
  }
  return traces;
}

/** The positions of the first `limit` events in the log that have one of these ids. */
async function findEvents(
  commits: Commits,
  ids: ReadonlySet<string>,
  limit: number,
  wait: Wait,
): Promise<Map<string, VerifiedPosition>> {
  const positions = new Map<string, VerifiedPosition>();
  if (limit === 0) return positions;
  for await (const { sequence, events } of commitsOf(commits, () => true, wait)) {
    for (const [index, { id }] of events.entries()) {
      if (ids.has(id) && !positions.has(id)) positions.set(id, { position: positionAt(sequence, index), eventId: id });
      if (positions.size === limit) return positions;
    }
  }
  return positions;
}

async function* commitsOf(
  { log }: Commits,
  isWanted: (entry: LogEntry) => boolean,
  wait: Wait,
): AsyncGenerator<Commit> {
  for await (const entries of log.scan({ after: 0, through: await log.lastSequence(wait) }, wait)) {
    yield* entries.filter(isWanted).flatMap(parseOrSkip);
    // A log in memory never makes this wait, and the lease must be renewed meanwhile.
    await new Promise(setImmediate);
  }
}

/** A damaged commit is reported when its turn comes. */
function parseOrSkip(entry: LogEntry): Commit[] {
  try {
    return [parseCommit(entry)];
  } catch {
    return [];
  }
}
