import { setImmediate } from "node:timers/promises";
import {
  type LogEntry,
  type Position,
  parsePosition,
  type RecordedEvent,
  START,
  sequenceBefore,
} from "@contrail-es/event";
import type { Wait } from "@contrail-es/runtime";
import type { Commits } from "@contrail-es/store";
import { type Delivery, EventSelector, type Source } from "@contrail-es/subscription";

const STEP_COMMITS = 500;

/** Which of a view's past events to read. */
export interface HistoryQuery {
  readonly types: ReadonlySet<string>;
  readonly after?: Position;
  readonly through: Position;
  /** Rules out commits before they are parsed. */
  mayMatch?(entry: LogEntry): boolean;
  /** Is given each event with its personal fields read as forgotten. */
  matches(event: RecordedEvent): boolean;
  /** Whether the events that match come with their personal fields. */
  readonly unlocked: boolean;
}

/** Reads a view's past events again. Nothing lists them, so each query is one scan of the log. */
export class ViewHistory {
  constructor(
    private readonly commits: Commits,
    private readonly source: Source,
  ) {}

  /**
   * The events that match, and those of the types asked for that cannot be read, in small steps. Each part of a retired
   * event comes as a delivery of its own, in the same step as the other parts.
   */
  async *read(query: HistoryQuery, wait: Wait): AsyncGenerator<Delivery[]> {
    const { types, after = START, through, mayMatch = () => true, matches } = query;
    const start = parsePosition(after);
    const newSelector = (): EventSelector =>
      new EventSelector(
        this.commits,
        { source: this.source, types },
        { mayOwn: mayMatch, route: (event) => matches(event) || undefined },
      );
    const [locked, unlocked] = [newSelector(), newSelector()];
    const pick = (selector: EventSelector, entries: readonly LogEntry[]): Delivery[] => {
      const picked: Delivery[] = [];
      for (const entry of entries) selector.pick(picked, entry, start);
      const isAskedFor = ({ aggregateType }: LogEntry, type: string): boolean =>
        types.has(type) || this.source.get(aggregateType)?.retired?.has(type) === true;
      return picked
        .filter(({ entry, position, eventType }) =>
          eventType === undefined ? true : position <= through && isAskedFor(entry, eventType),
        )
        .flatMap((delivery) => delivery.parts?.map((part) => ({ ...delivery, ...part, parts: undefined })) ?? delivery);
    };
    const range = { after: sequenceBefore(start), through: parsePosition(through).sequence };
    for await (const entries of this.commits.log.scan(range, wait)) {
      for (let from = 0; from < entries.length; from += STEP_COMMITS) {
        let picked = pick(locked, entries.slice(from, from + STEP_COMMITS));
        if (query.unlocked && this.commits.keyring) {
          // Only the keys of the persons in these events are fetched.
          const wanted = [...new Set(picked.map(({ entry }) => entry))];
          await unlocked.unlock(wanted, wait);
          picked = pick(unlocked, wanted);
        }
        yield picked;
        // The lease must be renewed meanwhile.
        await setImmediate();
      }
    }
  }
}
