import type { Log, LogEntry } from "@contrail-es/event";
import type { StepTimeout } from "@contrail-es/runtime";
import { parseCommit } from "../commits/commit.js";
import { isInternalType } from "../commits/internal-types.js";
import type { Counts, Statistics } from "../event-store.js";

type Tally = { -readonly [Name in keyof Counts]: number };

const zero = (): Tally => ({ events: 0, commits: 0, aggregates: 0, bytes: 0 });

/** Counts a log. The log only grows, so each call carries on from the last, in memory that grows only with types. */
export class LogCounter {
  readonly #total = zero();
  readonly #types = new Map<string, { tally: Tally; eventTypes: Map<string, number> }>();
  #countedThrough = 0;

  constructor(private readonly log: Log) {}

  async count(wait: StepTimeout): Promise<Statistics> {
    const through = await this.log.lastSequence(wait);
    for await (const entries of this.log.scan({ after: this.#countedThrough, through }, wait)) {
      // A call that runs beside this one may have got here first.
      for (const entry of entries) if (entry.sequence > this.#countedThrough) this.#add(entry);
    }
    const types = [...this.#types].map(
      ([name, { tally, eventTypes }]) => [name, { ...tally, eventTypes: Object.fromEntries(eventTypes) }] as const,
    );
    return { ...this.#total, types: Object.fromEntries(types) };
  }

  #add(entry: LogEntry): void {
    if (!isInternalType(entry.aggregateType)) this.#tally(entry);
    this.#countedThrough = entry.sequence;
  }

  #tally(entry: LogEntry): void {
    const commit = parseCommit(entry);
    const ofType = this.#types.get(entry.aggregateType) ?? { tally: zero(), eventTypes: new Map<string, number>() };
    this.#types.set(entry.aggregateType, ofType);
    for (const { type } of commit.events) ofType.eventTypes.set(type, (ofType.eventTypes.get(type) ?? 0) + 1);
    const bytes = Buffer.byteLength(entry.body);
    for (const tally of [this.#total, ofType.tally]) {
      tally.events += commit.events.length;
      tally.commits += 1;
      tally.aggregates += commit.number === 1 ? 1 : 0;
      tally.bytes += bytes;
    }
  }
}
