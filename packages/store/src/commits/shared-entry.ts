import { aggregateKey, type LogEntry } from "@contrail-es/event";
import { hashOf } from "@contrail-es/runtime";
import { timeOf } from "../events/decode-event.js";
import { type Commit, parseCommit } from "./commit.js";

/** An entry that several readers get. What each of them would work out from it is worked out once, when first needed. */
export class SharedEntry implements LogEntry {
  readonly sequence: number;
  readonly aggregateType: string;
  readonly aggregateId: string;
  readonly body: string;
  #commit: Commit | undefined;
  #aggregateHash: number | undefined;

  constructor(entry: LogEntry) {
    this.sequence = entry.sequence;
    this.aggregateType = entry.aggregateType;
    this.aggregateId = entry.aggregateId;
    this.body = entry.body;
  }

  get commit(): Commit {
    if (this.#commit) return this.#commit;
    const commit = parseCommit(this);
    this.#commit = Object.assign(commit, { sharedTimes: commit.events.map(timeOf) });
    return this.#commit;
  }

  get aggregateHash(): number {
    this.#aggregateHash ??= hashOf(aggregateKey(this.aggregateType, this.aggregateId));
    return this.#aggregateHash;
  }
}

/**
 * As `parseCommit`, but other readers may get the same object, so copy it before giving it keys. The events that are
 * decoded from it are the caller's own.
 */
export function commitOf(entry: LogEntry): Readonly<Commit> {
  return entry instanceof SharedEntry ? entry.commit : parseCommit(entry);
}

/** The hash of the key of an entry's aggregate. */
export function aggregateHashOf(entry: LogEntry): number {
  if (entry instanceof SharedEntry) return entry.aggregateHash;
  return hashOf(aggregateKey(entry.aggregateType, entry.aggregateId));
}
