import { aggregateKey, aggregateName, Codecs, type Log } from "@contrail-es/event";
import { messageOf } from "@contrail-es/runtime";
import { type Commit, Commits, type Head, headOf, isReadGuard, linksAfter, NO_HEAD } from "@contrail-es/store";
import type { LogStep } from "./walk-log.js";

/** One thing that is wrong in a log. */
export interface Fault {
  readonly kind: "log" | "commit" | "number" | "version" | "links" | "event";
  readonly sequence: number;
  readonly aggregateType?: string | undefined;
  readonly aggregateId?: string | undefined;
  readonly message: string;
}

/** Checks each commit against the one before it in its history. It keeps one head per aggregate, and no events. */
export class HistoryVerifier {
  readonly #tally = { events: 0, commits: 0, undecoded: 0, faults: 0 };
  // An unreadable commit leaves its aggregate with no head. The next commit is then trusted, so one fault is reported
  // once.
  readonly #heads = new Map<string, Head | undefined>();
  readonly #commits: Commits;

  constructor(log: Log) {
    this.#commits = new Commits(log, new Codecs());
  }

  /** `undecoded` counts the events whose data is in a codec. */
  get counts(): Record<"events" | "commits" | "aggregates" | "undecoded" | "faults", number> {
    return { ...this.#tally, aggregates: this.#heads.size };
  }

  check(step: LogStep): Fault[] {
    const { aggregateType, aggregateId } = (step.fault ? step.entry : step.commit) ?? {};
    const found: [Fault["kind"], string][] = [];
    if (step.fault) {
      found.push([step.entry ? "commit" : "log", step.fault.message]);
      if (step.entry) this.#heads.set(aggregateKey(step.entry.aggregateType, step.entry.aggregateId), undefined);
    } else if (!isReadGuard(step.commit)) {
      found.push(...this.#checkOrder(step.commit), ...this.#checkEvents(step.commit));
    }
    this.#tally.faults += found.length;
    return found.map(([kind, message]) => ({ kind, sequence: step.sequence, aggregateType, aggregateId, message }));
  }

  *#checkOrder(commit: Commit): Generator<[Fault["kind"], string]> {
    const { aggregateType, aggregateId, sequence, number, firstVersion, links } = commit;
    const key = aggregateKey(aggregateType, aggregateId);
    const head = this.#heads.has(key) ? this.#heads.get(key) : NO_HEAD;
    this.#heads.set(key, headOf(commit));
    this.#tally.commits++;
    if (!head) return;
    const say = (what: string): string =>
      `The commit at sequence ${sequence}, of ${aggregateName(aggregateType, aggregateId)}, ${what}.`;
    if (firstVersion !== head.version + 1) {
      yield ["version", say(`starts at version ${firstVersion}, where ${head.version + 1} was due`)];
    }
    if (number !== head.number + 1) yield ["number", say(`has number ${number}, where ${head.number + 1} was due`)];
    else if (links.join() !== linksAfter(head).join()) {
      yield [
        "links",
        say(`links to [${links}], and not to [${linksAfter(head)}]. That slows loads, but loses nothing`),
      ];
    }
  }

  *#checkEvents(commit: Commit): Generator<[Fault["kind"], string]> {
    // Of an event in a codec, all but the data can still be checked.
    const events = commit.events.map((event) => {
      if (typeof event.codec !== "string" || typeof event.data !== "string") return event;
      this.#tally.undecoded++;
      return { ...event, codec: undefined, types: undefined };
    });
    this.#tally.events += events.length;
    const plain = { ...commit, events };
    for (const index of events.keys()) {
      try {
        this.#commits.decidedEvent(plain, index, "raw");
      } catch (error) {
        yield ["event", messageOf(error)];
      }
    }
  }
}
