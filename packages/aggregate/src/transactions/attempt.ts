import { aggregateName, type ResolvedOrigin } from "@contrail-es/event";
import { LIMITS, type Wait } from "@contrail-es/runtime";
import { bytesOf, CallScope, type Commits, notePlainWrite, versionConflict, type Write } from "@contrail-es/store";
import { sealing } from "../execution/deciding/decide-command.js";
import type { Executor } from "../execution/execute-group.js";
import type { Draft, Step } from "../state/draft.js";
import { pastLimit } from "./errors.js";
import type { Touched } from "./receipt.js";
import type { Operation } from "./run-callback.js";

/** An aggregate that an attempt has read, and perhaps written. */
export interface Member {
  readonly executor: Executor;
  readonly draft: Draft;
  readonly steps: [command: string, version: number][];
}

/** The drafts that one run of a transaction's callback fills. Nothing of them is shared until they are stored. */
export class Attempt {
  readonly members = new Map<string, Member>();
  /** Learns of the writes that the callback makes without `tx`. */
  readonly scope = new CallScope();
  readonly #order = new Set<string>();
  #bytes = 0;
  #loading = 0;

  constructor(
    private readonly commits: Commits,
    private readonly stamp: ResolvedOrigin,
    private readonly wait: Wait,
  ) {}

  readonly perform = async ({ key, parts: { rules, executor }, id, command }: Operation): Promise<Step> => {
    const { commits, wait } = this;
    // Its place in the log is that of its first call, however long its load takes.
    this.#order.add(key);
    const member = this.members.get(key) ?? { executor, draft: await this.#load(executor, id), steps: [] };
    this.members.set(key, member);
    const { draft, steps } = member;
    if (!command) return draft.add([], undefined);
    const { name, decide, expectedVersion, metadata } = command;
    if (typeof expectedVersion === "number" && expectedVersion !== draft.version) {
      throw versionConflict(draft.address, expectedVersion, draft.version);
    }
    const events = commits.encode(await sealing(decide, rules, id, commits, wait)(draft.state, draft.version), {
      ...this.stamp,
      metadata,
    });
    if (!draft.fits(events)) throw pastLimit(`must fit its events for ${aggregateName(rules.name, id)} in one commit`);
    this.#bytes += bytesOf(events);
    if (this.#bytes > LIMITS.transactionBytes) throw pastLimit(`may store at most ${LIMITS.transactionBytes} bytes`);
    const step = draft.add(events, undefined);
    steps.push([name, step.version]);
    return step;
  };

  #load(executor: Executor, id: string): Promise<Draft> {
    this.#loading++;
    return executor.draft(id, this.wait).finally(() => this.#loading--);
  }

  /** Whether a call waits for the log, which is then to blame if time runs out. */
  readonly isLoading = (): boolean => this.#loading > 0;

  get hasEvents(): boolean {
    return this.#bytes > 0;
  }

  /** What it did to each aggregate, for a repeat to follow. */
  get touched(): Touched[] {
    return Array.from(this.members.values(), ({ draft: { address, base }, steps }) => [
      address.aggregateType,
      address.aggregateId,
      base.head.version,
      steps,
    ]);
  }

  /** A member that this process already knows to have moved on. */
  outdated(): Member | undefined {
    return [...this.members.values()].find(({ executor, draft }) => executor.isAhead(draft));
  }

  /** A member that has moved on, by the word of the log's leader. With `onlyRead`, those with a guard are not asked about. */
  async moved(onlyRead: boolean): Promise<Member | undefined> {
    const asked = [...this.members.values()].filter(({ draft }) => !onlyRead || draft.events.length === 0);
    const heads = await Promise.all(
      asked.map(({ draft }) => this.commits.last(draft.address, this.wait, draft.base.head.version)),
    );
    const moved = asked.filter(({ draft }, index) => (heads[index]?.sequence ?? 0) !== draft.base.head.sequence);
    for (const { draft } of moved) draft.base.stale = true;
    return moved[0];
  }

  /** A member that has moved on after the callback wrote to it without `tx`, and whether such writes all had ids. */
  async movedByCallback(): Promise<{ member: Member; isRepeatable: boolean } | undefined> {
    let found: { member: Member; isRepeatable: boolean } | undefined;
    for (const member of this.members.values()) {
      const { address, base } = member.draft;
      const writes = this.scope.writesPast(address, base.head.version, this.commits);
      if (writes.length === 0) continue;
      const last = await this.commits.last(address, this.wait, base.head.version);
      if ((last?.sequence ?? 0) === base.head.sequence) continue;
      found = { member, isRepeatable: writes.every(({ commandId }) => commandId !== undefined) };
      if (!found.isRepeatable) break;
    }
    return found;
  }

  /** Writes the drafts, and `more` after them. Gives false if a guard failed. */
  async store(more: readonly Write[], commandId: string | undefined): Promise<boolean> {
    const written = [...this.#order]
      .map((key) => this.members.get(key) as Member)
      .filter(({ draft }) => draft.events.length > 0);
    const writes = written.map(({ draft }) => ({ at: draft.address, head: draft.base.head, events: draft.events }));
    let heads: Awaited<ReturnType<Commits["writeAll"]>>;
    try {
      heads = await this.commits.writeAll([...writes, ...more], this.wait);
    } finally {
      for (const [index, { executor, draft }] of written.entries()) {
        const head = heads?.[index];
        if (head) executor.adopt(draft, head);
        else draft.base.stale = true;
        // To a transaction around this one, this is a plain write.
        const { aggregateType, aggregateId } = draft.address;
        const write = head && notePlainWrite(aggregateType, aggregateId, this.commits, commandId);
        if (write) write.version = head.version;
      }
    }
    return heads !== undefined;
  }
}
