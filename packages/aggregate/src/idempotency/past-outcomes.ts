import { type Position, type RecordedEvent, START } from "@contrail-es/event";
import { copy, type Wait } from "@contrail-es/runtime";
import type { Commit, Commits } from "@contrail-es/store";
import type { CompiledAggregate } from "../definition/compiled-aggregate.js";
import type { Loader } from "../loading/loader.js";
import type { Outcome } from "../outcome.js";
import { copyState, holdsInstances } from "../state/copy-state.js";

/** The versions of the events that a command caused. If it caused none, `from` is past `to`. */
export interface VersionRange {
  readonly from: number;
  readonly to: number;
}

interface Collected {
  readonly events: ReadonlyMap<number, readonly RecordedEvent[]>;
  readonly states: ReadonlyMap<number, { readonly state: unknown; readonly position: Position }>;
}

/** Works out from the log what stored commands answered, so that a repeat gets the same answer. */
export class PastOutcomes {
  constructor(
    private readonly compiled: CompiledAggregate,
    private readonly commits: Commits,
    private readonly loader: Loader,
  ) {}

  /**
   * The outcomes of commands on one aggregate, in the order given. They share one replay, since a failover sends
   * thousands of repeats at once. `known` is a state at hand, which may spare the replay.
   */
  async of(
    id: string,
    ranges: readonly VersionRange[],
    wait: Wait,
    known?: { version: number; state: unknown },
  ): Promise<Outcome[]> {
    const versions = new Set(ranges.map(({ to }) => to));
    const last = await this.loader.last(id, wait, Math.max(...versions));
    const first = Math.min(...versions);
    // Each replay gets its own `last`, since `evolve` may change an event's data in place.
    const start =
      first === known?.version
        ? copyState(known.state)
        : (await this.loader.replay(copy(last), { version: first }, wait)).state;
    const found = await this.#collect(last, ranges, first, start, wait);
    return Promise.all(
      ranges.map(async (range) => {
        const { state, position } = found.states.get(range.to) ?? { state: start, position: START };
        // Instances of classes cannot be copied, so later events have changed those in this state.
        const isOwn = versions.size === 1 || !holdsInstances(state);
        const own = isOwn
          ? copyState(state)
          : (await this.loader.replay(copy(last), { version: range.to }, wait)).state;
        const events: RecordedEvent[] = [];
        for (let version = range.from; version <= range.to; version++)
          for (const event of found.events.get(version) ?? []) events.push(copy(event));
        return { state: own, version: range.to, position, events };
      }),
    );
  }

  /** Reads on from the state at version `first`, and keeps only the events and states that the ranges need. */
  async #collect(
    last: Commit | undefined,
    ranges: readonly VersionRange[],
    first: number,
    start: unknown,
    wait: Wait,
  ): Promise<Collected> {
    const { compiled, commits } = this;
    const ends = new Set(ranges.map(({ to }) => to));
    const wanted = new Set(
      ranges.flatMap(({ from, to }) => Array.from({ length: to - from + 1 }, (_, at) => from + at)),
    );
    const range = { from: Math.max(1, Math.min(first, ...ranges.map(({ from }) => from))), to: Math.max(...ends) };
    const events = new Map<number, RecordedEvent[]>();
    const states = new Map<number, { state: unknown; position: Position }>();
    let state = copyState(start);
    for await (const stored of commits.events(last, range, wait)) {
      const { version, position } = stored;
      // Users' code may change an event's data in place.
      const current = compiled.currentEvents(copy(stored));
      if (wanted.has(version)) events.set(version, copy(current));
      if (version > first) for (const event of current) state = compiled.evolve(state, event);
      if (ends.has(version)) states.set(version, { state: copyState(state), position });
    }
    return { events, states };
  }
}
