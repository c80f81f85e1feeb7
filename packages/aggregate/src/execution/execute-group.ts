import { aggregateName } from "@contrail-es/event";
import {
  aboutAggregate,
  backoffMs,
  ContrailError,
  Deadline,
  isContrailError,
  isPromise,
  isTracing,
  KeyQueue,
  sleep,
  tracedFor,
  type Wait,
  withTimeout,
} from "@contrail-es/runtime";
import {
  type CallScope,
  CONFLICT_BACKOFF,
  checkQueueDepth,
  type EventAddress,
  type Head,
  versionConflict,
} from "@contrail-es/store";
import type { AggregateContext } from "../context.js";
import type { CompiledAggregate } from "../definition/compiled-aggregate.js";
import { recall } from "../idempotency/find-commands-in-log.js";
import type { Effect, PastOutcomes } from "../idempotency/past-outcomes.js";
import { type Cache, createCache } from "../loading/bounded-cache.js";
import type { Loader } from "../loading/loader.js";
import type { Settings } from "../options.js";
import type { Snapshots } from "../snapshots/snapshots.js";
import type { Current } from "../state/cached-aggregate.js";
import { copyState, holdsInstances } from "../state/copy-state.js";
import { Draft, type Step } from "../state/draft.js";
import { DecideScopes } from "./deciding/decide-scopes.js";
import { failOnDeadlock } from "./queue/deadlock-detector.js";
import { WaitingLoads } from "./queue/waiting-loads.js";
import type { Hold, Outcome, Request } from "./request.js";

// Bounds the time that one turn holds the event loop, and the work that a conflict throws away.
const MAX_GROUP = 1_024;

// How long requests that are decided wait for slow ones behind them, before they go ahead as a group of their own.
const MAX_HOLD_MS = 50;
const HELD_TOO_LONG = new Error("The group went ahead without this request.");

/** What a request came to, which holds only if the state that it saw was the latest. */
type Verdict = { readonly request: Request } & (
  | { readonly step: Step }
  | { readonly step?: undefined; readonly error: unknown }
);

/**
 * Serves each aggregate's requests in order, a group at a time: all that queued during the last turn are decided one
 * after another and written as one commit. Nobody is answered until the guard on that commit, or a read of the head,
 * has shown that the state they saw was the latest.
 */
export class Executor {
  readonly #cache: Cache;
  readonly #queue = new KeyQueue<Request | Hold>((id, waiting) => this.#turn(id, waiting));
  // Transactions read outside an aggregate's turn. Two replays at once would do the same work twice, and the slower
  // would push newer command ids out of the window that they share.
  readonly #replays = new KeyQueue<() => Promise<void>>(async (_id, waiting) => waiting.shift()?.());
  readonly #loads = new WaitingLoads((id, loads) => this.#loadAhead(id, loads));
  readonly #scopes: DecideScopes;
  /** The run of `decide` that each aggregate's queue now waits for. */
  readonly #deciding = new Map<string, CallScope>();

  constructor(
    private readonly rules: CompiledAggregate,
    private readonly settings: Settings,
    private readonly context: AggregateContext,
    private readonly loader: Loader,
    private readonly snapshots: Snapshots,
    private readonly past: PastOutcomes,
  ) {
    this.#cache = createCache(settings, context.commits.keyring, (current) => snapshots.isSuspect(current));
    this.#scopes = new DecideScopes(rules);
  }

  checkRoom(id: string): void {
    checkQueueDepth(this.#queue.depth(id), this.rules.name, id);
  }

  submit(id: string, request: Request): Promise<Outcome> {
    const { call } = request;
    this.#queue.push(id, request);
    if (!request.decide) this.#loads.add(id, request);
    else
      this.failOnDeadlock(
        id,
        (running) => !call.settled && running !== request.scope,
        (error) => call.reject(error),
      );
    return call.promise;
  }

  /** Fails a call that was just queued, if it turns out to wait behind the `decide` that made it. */
  failOnDeadlock(id: string, waitsBehind: (running: CallScope) => boolean, fail: (error: ContrailError) => void): void {
    const blocker = (): CallScope | undefined => {
      const running = this.#deciding.get(id);
      return running && waitsBehind(running) ? running : undefined;
    };
    failOnDeadlock({ aggregateType: this.rules.name, aggregateId: id }, blocker, fail, this.rules.diagnostics);
  }

  /** Answers loads beside a turn that is under way. The log's leader is asked, so they see every acknowledged write. */
  #loadAhead(id: string, loads: readonly Request[]): void {
    const read = async (): Promise<Current> => {
      const cached = this.#cache.get(id);
      // The turn may have changed instances of classes with events that are not stored.
      const usable = cached && !holdsInstances(cached.state) ? cached : undefined;
      const current = await this.loader.current(id, usable, { timeoutMs: longestWait(loads).timeoutMs });
      if (!holdsInstances(current.state)) this.#remember(id, current);
      for (const { call } of loads) {
        const { version, position } = current.head;
        call.resolve({ state: copyState(current.state), version, position, events: [] });
      }
      return current;
    };
    this.#replay(id, read).catch((error: unknown) => {
      for (const { call } of loads) call.reject(error);
    });
  }

  /** Queues a turn that is spent on something else. */
  hold(id: string, hold: Hold): void {
    this.#queue.push(id, hold);
  }

  /** A draft for someone else to fill and write. Like any other it may start from a state that is out of date. */
  async draft(id: string, wait: Wait): Promise<Draft> {
    const cached = this.#cache.get(id);
    this.context.metrics?.lookedUp("cache", this.rules.name, cached !== undefined);
    const isReady = cached && !cached.stale && !holdsInstances(cached.state);
    // Not a deadline, for the reason in `#refresh`.
    const eachStep = (): Wait => ({ timeoutMs: wait.timeoutMs, signal: wait.signal });
    const base = isReady ? cached : await this.#replay(id, () => this.#baseForDraft(id, eachStep()));
    return new Draft({ aggregateType: this.rules.name, aggregateId: id }, base, this.rules, this.context.commits);
  }

  async #baseForDraft(id: string, wait: Wait): Promise<Current> {
    const cached = this.#cache.get(id);
    // Instances of classes cannot be copied, so the draft would change the cache's.
    const usable = cached && !holdsInstances(cached.state) ? cached : undefined;
    const base = usable && !usable.stale ? usable : await this.loader.current(id, usable, wait, !cached);
    base.stale = false;
    if (!holdsInstances(base.state)) this.#remember(id, base);
    else if (cached) cached.stale = true;
    return base;
  }

  #replay(id: string, replay: () => Promise<Current>): Promise<Current> {
    return new Promise((resolve, reject) => this.#replays.push(id, () => replay().then(resolve, reject)));
  }

  /** Whether this process already knows that a draft's aggregate has moved on, or that its state is no good. */
  isAhead({ address, base }: Draft): boolean {
    if (this.snapshots.isSuspect(base)) return true;
    return (this.#cache.get(address.aggregateId)?.head.sequence ?? 0) > base.head.sequence;
  }

  /** Takes note that a draft was stored. */
  adopt(draft: Draft, head: Head): void {
    const current = draft.stored(head);
    this.#remember(draft.address.aggregateId, current);
    this.snapshots.consider(draft.address.aggregateId, current);
  }

  #remember(id: string, current: Current): void {
    if ((this.#cache.get(id)?.head.sequence ?? -1) < current.head.sequence) this.#cache.set(id, current);
  }

  async #turn(id: string, waiting: (Request | Hold)[]): Promise<void> {
    if (typeof waiting[0] === "function") return this.#loads.whileBlocked(id, (waiting.shift() as Hold)());
    const group = (waiting.splice(0, groupSize(waiting)) as Request[]).filter(
      ({ call, answering }) => !call.settled && !answering,
    );
    if (group.length === 0) return;
    try {
      const again = await this.#serve(id, group);
      if (again.length > 0) waiting.unshift(...again);
    } catch (error) {
      for (const { call, answering } of group) if (!answering) call.reject(error);
    }
  }

  /** Gives the requests that need another turn. */
  async #serve(id: string, group: Request[]): Promise<Request[]> {
    let base = this.#cache.get(id);
    this.context.metrics?.lookedUp("cache", this.rules.name, base !== undefined);
    let fresh = !base || base.stale || group.every((request) => !request.decide);
    // A first command takes an absence on trust, since the guard of its write checks it.
    const guarded = !base && group.some(({ decide }) => decide) && group.every(({ losses }) => losses === 0);
    if (!base || fresh) base = await this.#refresh(id, group, guarded);

    for (let confirmed = fresh && !(guarded && base.head.version === 0); ; confirmed = fresh = true) {
      const draft: Draft = new Draft(
        { aggregateType: this.rules.name, aggregateId: id },
        base,
        this.rules,
        this.context.commits,
      );
      const beyondWindow = group.filter((request) => isBeyondWindow(request, draft.base));
      if (beyondWindow.length > 0) await this.#recall(draft, beyondWindow);
      this.#answerRepeats(draft, group);
      const verdicts: Verdict[] = [];
      const rest = await this.#decide(draft, group, verdicts);
      if (this.snapshots.isSuspect(base)) return group;
      if (draft.events.length > 0) return (await this.#commit(draft, verdicts, fresh)).concat(rest);

      // Nothing is written, so no guard checks the state. Ask the leader instead.
      if (!confirmed && verdicts.length > 0) base = await this.#refresh(id, group);
      if (base.head.sequence !== draft.base.head.sequence || this.snapshots.isSuspect(draft.base)) continue;
      answer(draft, verdicts, 0);
      return rest;
    }
  }

  #refresh(id: string, group: readonly Request[], guarded = false): Promise<Current> {
    // Each step gets the whole time: a long replay then still ends in the cache, for the callers who come after.
    return this.#replay(id, () => this.#catchUp(id, { timeoutMs: longestWait(group).timeoutMs }, guarded));
  }

  async #catchUp(id: string, wait: Wait, guarded: boolean): Promise<Current> {
    const cached = this.#cache.get(id);
    try {
      const current = await this.loader.current(id, cached, wait, guarded);
      current.stale = false;
      this.#cache.set(id, current);
      return current;
    } catch (error) {
      // A replay that broke off may have changed what the cached state shares. Else the cache is still evidence.
      if (cached && holdsInstances(cached.state)) this.#cache.delete(id);
      throw error;
    }
  }

  async #recall({ address, base }: Draft, requests: readonly Request[]): Promise<void> {
    const wait = { timeoutMs: longestWait(requests).timeoutMs };
    const last = await this.loader.last(address.aggregateId, wait, base.head.version);
    const after = Math.min(...requests.map(({ firstAfter }) => firstAfter as number));
    const wanted = new Set(requests.map(({ commandId }) => commandId as string));
    const found = last && (await recall(this.context.commits, last, after, wanted, wait));
    for (const request of requests) {
      request.recalled = found?.get(request.commandId as string);
      request.firstAfter = Math.max(request.firstAfter as number, last?.sequence ?? 0);
    }
  }

  /** Decides requests in order until the draft is full or has waited long enough, and gives those that are left. */
  async #decide(draft: Draft, group: readonly Request[], verdicts: Verdict[]): Promise<Request[]> {
    let hold: Deadline | undefined;
    for (let index = 0; index < group.length; index++) {
      const request = group[index] as Request;
      if (request.call.settled || request.answering) continue;
      if (verdicts.length > 0 && hold?.timeoutMs === 0) return group.slice(index);
      let evolving = false;
      try {
        const repeat = request.commandId === undefined ? undefined : draft.repeat(request.commandId);
        if (repeat) {
          verdicts.push({ request, step: repeat });
          continue;
        }
        this.#checkVersion(draft, request);
        let events = this.#scopes.run(request, draft.state, draft.version);
        if (isPromise(events)) {
          const { deadline } = request.call;
          hold ??= new Deadline({ timeoutMs: MAX_HOLD_MS });
          const bounded =
            verdicts.length > 0 && hold.at < deadline.at
              ? withTimeout(events, hold, () => HELD_TOO_LONG)
              : withTimeout(events, deadline, () => {
                  // No newer state would change this answer, and no time is left to ask the leader for one.
                  const error = tooSlow(draft);
                  request.call.reject(error);
                  return error;
                });
          events = await this.#awaitDecide(draft.address.aggregateId, request, bounded);
        }
        const decided = events;
        const add = (): Step | undefined => {
          const encoded = this.context.commits.encode(decided, request.origin);
          if (!draft.fits(encoded)) return undefined;
          evolving = true;
          return draft.add(encoded, request.commandId);
        };
        const step = request.context ? request.context.runInAsyncScope(add) : add();
        if (!step) return group.slice(index);
        verdicts.push({ request, step });
      } catch (error) {
        if (error === HELD_TOO_LONG) return group.slice(index);
        verdicts.push({ request, error });
        if (!evolving || !draft.sharesState) continue;
        draft.spoiled = true;
        this.#cache.delete(draft.address.aggregateId);
        return group.slice(index + 1);
      }
    }
    return [];
  }

  async #awaitDecide<T>(id: string, { scope }: Request, decision: Promise<T>): Promise<T> {
    if (scope) this.#deciding.set(id, scope);
    try {
      return await this.#loads.whileBlocked(id, decision);
    } finally {
      scope?.close();
      this.#deciding.delete(id);
    }
  }

  /** A repeat is in the log, so no newer state can change its answer, and the aggregate need not wait for it. */
  #answerRepeats({ address, base }: Draft, group: readonly Request[]): void {
    const repeats: Request[] = [];
    const effects: Effect[] = [];
    for (const request of group) {
      const { commandId, call, answering } = request;
      if (commandId === undefined || call.settled || answering) continue;
      const record = request.recalled ?? base.commands.find(commandId);
      if (!record) continue;
      request.answering = true;
      repeats.push(request);
      effects.push({ from: record[1], to: record[2] });
    }
    if (repeats.length === 0) return;
    const known = { version: base.head.version, state: base.state };
    this.past.of(address.aggregateId, effects, longestWait(repeats), known).then(
      (outcomes) => {
        for (const [index, { call }] of repeats.entries()) call.resolve(outcomes[index] as Outcome);
      },
      (error: unknown) => {
        for (const { call } of repeats) call.reject(error);
      },
    );
  }

  #checkVersion({ address, version }: Draft, { expectedVersion, losses, lostAt }: Request): void {
    if (expectedVersion !== undefined && expectedVersion !== version)
      throw versionConflict(address, expectedVersion, version);
    if (losses > this.settings.maxRetries) throw versionConflict(address, lostAt, version);
  }

  #write({ address, base, events }: Draft, writers: readonly Request[]): Promise<Head | undefined> {
    const write = (): Promise<Head | undefined> =>
      this.context.commits.write(address, base.head, events, longestWait(writers));
    if (!isTracing()) return write();
    const { aggregateType, aggregateId } = address;
    const attributes = { ...aboutAggregate(aggregateType, aggregateId), "contrail.events": events.length };
    const parents = writers.flatMap(({ origin }) => origin.traceparent ?? []);
    return tracedFor(parents, { name: `append ${aggregateType}`, kind: "PRODUCER", attributes }, write);
  }

  /** Writes the draft and answers its requests, or gives them back for another turn. */
  async #commit(draft: Draft, verdicts: readonly Verdict[], fresh: boolean): Promise<Request[]> {
    const { address, base } = draft;
    const id = address.aggregateId;
    const all = verdicts.map(({ request }) => request);
    const writers = verdicts.filter(({ step }) => step && step.events.length > 0).map(({ request }) => request);
    let head: Head | undefined;
    try {
      // A caller who gave up while others were being decided was told that nothing is stored.
      if (writers.some(({ call }) => call.settled)) return all;
      for (const { call } of writers) call.inDoubt = true;
      head = await this.#write(draft, writers);
    } catch (error) {
      base.stale = true;
      const split = writers.length > 1 && isContrailError(error, "LIMIT_EXCEEDED");
      for (const writer of writers) {
        if (split) writer.alone = true;
        else writer.call.reject(error);
      }
      return all;
    } finally {
      for (const { call } of writers) call.inDoubt = false;
      if (!head && draft.sharesState) this.#cache.delete(id);
    }

    if (!head) {
      base.stale = true;
      for (const { scope, call } of writers) {
        // A command that its decide started is still in the queue, so only a write that went round the queue counts.
        const own = scope?.writesPast(address, base.head.version, this.context.commits) ?? [];
        if (own.some(({ isQueued }) => !isQueued)) call.reject(conflictsWithItself(address));
      }
      // A cache that was merely old is nobody's loss. Only a race with a live rival counts, and calls for a pause.
      if (!fresh) return all;
      for (const writer of writers) Object.assign(writer, { losses: writer.losses + 1, lostAt: base.head.version });
      await sleep(backoffMs(CONFLICT_BACKOFF, (writers[0] as Request).losses));
      return all;
    }
    if (!draft.spoiled) this.adopt(draft, head);
    answer(draft, verdicts, head.sequence);
    return [];
  }
}

function isBeyondWindow({ commandId, firstAfter, recalled }: Request, { commands }: Current): boolean {
  if (commandId === undefined || firstAfter === undefined || recalled) return false;
  return !commands.covers(commandId, firstAfter) && !commands.find(commandId);
}

/** How many of the requests that wait go into the next group. One that must go alone shares it with no other. */
function groupSize(waiting: readonly (Request | Hold)[]): number {
  const most = Math.min(waiting.length, MAX_GROUP);
  let size = 0;
  while (size < most && typeof waiting[size] === "object" && !(waiting[size] as Request).alone) size++;
  return Math.max(1, size);
}

function answer(draft: Draft, verdicts: readonly Verdict[], sequence: number): void {
  for (const verdict of verdicts) {
    if (verdict.step) verdict.request.call.resolve(draft.outcome(verdict.step, sequence));
    else verdict.request.call.reject(verdict.error);
  }
}

/** Shared work goes on for the most patient of its callers, and no one caller's signal may stop it for the rest. */
function longestWait(requests: readonly Request[]): Wait {
  const deadline = requests.map(({ call }) => call.deadline).reduce((a, b) => (b.at > a.at ? b : a));
  return requests.length === 1 ? deadline : new Deadline({ timeoutMs: deadline.timeoutMs });
}

function conflictsWithItself({ aggregateType, aggregateId }: EventAddress): ContrailError {
  const message = `A decide of ${aggregateName(aggregateType, aggregateId)} wrote to its own aggregate, and so conflicts with itself. Return the events from decide. That write stands, and the command stored nothing.`;
  return new ContrailError("INVALID_INPUT", message);
}

function tooSlow({ address }: Draft): ContrailError {
  const name = aggregateName(address.aggregateType, address.aggregateId);
  return new ContrailError("TIMEOUT", `A schema or decide of ${name} did not finish in time. Nothing was stored.`);
}
