import {
  aggregateName,
  EVENT_LIMITS,
  type NewLogEntry,
  type Position,
  type ResolvedOrigin,
  START,
} from "@contrail-es/event";
import { type Deadline, isPromise } from "@contrail-es/runtime";
import {
  bytesOf,
  CallScope,
  type Commits,
  notePlainWrite,
  readGuardFor,
  versionConflict,
  type Write,
} from "@contrail-es/store";
import { withEncryptionKeys } from "../execution/deciding/encryption-keys.js";
import type { AggregateQueue } from "../execution/queue/aggregate-queue.js";
import type { StateCache } from "../loading/state-cache.js";
import type { Draft, Step } from "../state/draft.js";
import { limitExceededError } from "./errors.js";
import type { TouchedAggregate } from "./receipt.js";
import type { Operation } from "./run-callback.js";

/** An aggregate that an attempt has read, and perhaps written. */
export interface Participant {
  readonly states: StateCache;
  readonly queue: AggregateQueue;
  readonly draft: Draft;
  readonly steps: [command: string, version: number][];
}

/** The drafts that one run of a transaction's callback fills. No other caller sees them until they are stored. */
export class Attempt {
  readonly participants = new Map<string, Participant>();
  /** Learns of the writes that the callback makes without `tx`. */
  readonly scope = new CallScope();
  readonly #order = new Set<string>();
  #bytes = 0;
  #loading = 0;

  constructor(
    private readonly commits: Commits,
    private readonly origin: ResolvedOrigin,
    private readonly deadline: Deadline,
  ) {}

  /** Runs one call on `tx`: decides its command, if it has one, and adds the events to the aggregate's draft. */
  readonly perform = async ({ key, parts: { compiled, states, queue }, id, command }: Operation): Promise<Step> => {
    const { commits, deadline } = this;
    // An aggregate's place in the log is that of the first call on it, however long its load takes.
    this.#order.add(key);
    let participant = this.participants.get(key);
    if (!participant) {
      const draft = states.draftOutsideQueue(id, deadline);
      participant = { states, queue, draft: isPromise(draft) ? await this.#countLoad(draft) : draft, steps: [] };
      this.participants.set(key, participant);
    }
    const { draft, steps } = participant;
    if (!command) return draft.add([], undefined);
    const { name, decide, expectedVersion, metadata } = command;
    if (typeof expectedVersion === "number" && expectedVersion !== draft.version) {
      throw versionConflict(draft.address, expectedVersion, draft.version);
    }
    const decided = withEncryptionKeys(decide, compiled, id, commits, deadline)(draft.state, draft.version);
    const events = commits.encode(isPromise(decided) ? await decided : decided, { ...this.origin, metadata });
    if (!draft.fits(events))
      throw limitExceededError(`must fit its events for ${aggregateName(compiled.name, id)} in one commit`);
    this.#bytes += bytesOf(events);
    if (this.#bytes > EVENT_LIMITS.transactionBytes)
      throw limitExceededError(`may store at most ${EVENT_LIMITS.transactionBytes} bytes`);
    const step = draft.add(events, undefined);
    steps.push([name, step.version]);
    return step;
  };

  #countLoad(load: Promise<Draft>): Promise<Draft> {
    this.#loading++;
    return load.finally(() => this.#loading--);
  }

  /** Whether a call on `tx` waits for the log. If time runs out meanwhile, the error blames the log and not the callback. */
  readonly isLoading = (): boolean => this.#loading > 0;

  get hasEvents(): boolean {
    return this.#bytes > 0;
  }

  /** The position of the latest event in the states that the attempt started from. */
  get lastPositionRead(): Position {
    let last = START;
    for (const { draft } of this.participants.values()) {
      if (draft.base.head.position > last) last = draft.base.head.position;
    }
    return last;
  }

  /** What the attempt did to each aggregate, for the receipt. */
  get touched(): TouchedAggregate[] {
    return Array.from(this.participants.values(), ({ draft: { address, base }, steps }) => [
      address.aggregateType,
      address.aggregateId,
      base.head.version,
      steps,
    ]);
  }

  /** A participant that this process already knows to have moved on. */
  findOutdatedInCache(): Participant | undefined {
    return [...this.participants.values()].find(({ states, draft }) => states.isOutdated(draft));
  }

  /** The participants that have no events. */
  get onlyRead(): Participant[] {
    return [...this.participants.values()].filter(({ draft }) => draft.events.length === 0);
  }

  /** Asks the log's leader for one of these participants that has moved on. */
  async findOutdatedInLog(asked: readonly Participant[]): Promise<Participant | undefined> {
    if (asked.length === 0) return undefined;
    const heads = await Promise.all(
      asked.map(({ draft }) => this.commits.last(draft.address, this.deadline, draft.base.head.version)),
    );
    const moved = asked.filter(({ draft }, index) => (heads[index]?.sequence ?? 0) !== draft.base.head.sequence);
    for (const { states, draft } of moved) states.markStale(draft.base);
    return moved[0];
  }

  /**
   * A participant that has moved on after the callback wrote to it without `tx`. `isRepeatable` says that all such
   * writes had command ids, so that another run of the callback would not store them again.
   */
  async findSelfConflict(): Promise<{ participant: Participant; isRepeatable: boolean } | undefined> {
    let found: { participant: Participant; isRepeatable: boolean } | undefined;
    for (const participant of this.participants.values()) {
      const { address, base } = participant.draft;
      const writes = this.scope.writesPast(address, base.head.version, this.commits);
      if (writes.length === 0) continue;
      const last = await this.commits.last(address, this.deadline, base.head.version);
      if ((last?.sequence ?? 0) === base.head.sequence) continue;
      found = { participant, isRepeatable: writes.every(({ commandId }) => commandId !== undefined) };
      if (!found.isRepeatable) break;
    }
    return found;
  }

  /**
   * Writes a read guard for each of `guarded`, the drafts, and then `receipt`, in one atomic batch. Gives where it ends,
   * or `undefined` if a guard failed.
   */
  async store(
    guarded: readonly Participant[],
    receipt: readonly Write[],
    commandId: string | undefined,
  ): Promise<Position | undefined> {
    const written = [...this.#order]
      .map((key) => this.participants.get(key) as Participant)
      .filter(({ draft }) => draft.events.length > 0);
    const writes = written.map(({ draft }) => ({ at: draft.address, head: draft.base.head, events: draft.events }));
    const readGuards = guarded.map((participant) => this.#readGuardFor(participant));
    let heads: Awaited<ReturnType<Commits["writeAll"]>>;
    try {
      heads = await this.commits.writeAll([...writes, ...receipt], this.deadline, readGuards);
    } finally {
      // The log does not say which guard failed.
      if (!heads) for (const { states, draft } of guarded) states.markStale(draft.base);
      for (const [index, { states, draft }] of written.entries()) {
        const head = heads?.[index];
        if (head) states.noteStored(draft, head);
        else states.markStale(draft.base);
        // If another transaction's callback started this transaction, then to that one this is a write without `tx`.
        const { aggregateType, aggregateId } = draft.address;
        const write = head && notePlainWrite(aggregateType, aggregateId, this.commits, commandId);
        if (write) write.version = head.version;
      }
    }
    return heads?.at(-1)?.position;
  }

  #readGuardFor({ draft }: Participant): NewLogEntry {
    const events = this.commits.encode([{ type: "Read" }], { transactionId: this.origin.transactionId });
    return readGuardFor({ at: draft.address, head: draft.base.head }, events);
  }
}
