import { type DecidedEvent, EVENT_LIMITS, type Position, positionAt, type RecordedEvent } from "@contrail-es/event";
import { copy } from "@contrail-es/runtime";
import { bytesOf, type Commits, type EncodedEvent, type EventAddress, withKeyDependencies } from "@contrail-es/store";
import type { CompiledAggregate } from "../definition/compiled-aggregate.js";
import type { Outcome } from "../outcome.js";
import { type CachedAggregate, withEventType } from "./cached-aggregate.js";
import { copyState } from "./copy-state.js";

/** One command's part in a draft. */
export interface Step {
  readonly state: unknown;
  readonly version: number;
  readonly events: readonly DecidedEvent[];
}

/** A commit that is not stored yet: the events decided so far on top of a stored state, `base`. */
export class Draft {
  readonly events: EncodedEvent[] = [];
  state: unknown;
  /** The state holds instances of classes, which cannot be copied, so `evolve` may have changed the base as well. */
  sharesState = false;
  /** `evolve` threw halfway through such a state. The events are good, but the state must not be kept. */
  isStateBroken = false;
  #bytes = 0;
  #steps: Map<string, Step> | undefined;

  constructor(
    readonly address: EventAddress,
    readonly base: CachedAggregate,
    private readonly compiled: CompiledAggregate,
    private readonly commits: Commits,
  ) {
    this.state = base.state;
  }

  get version(): number {
    return this.base.head.version + this.events.length;
  }

  fits(events: readonly EncodedEvent[]): boolean {
    const count = this.events.length + events.length;
    return count <= EVENT_LIMITS.eventsPerCommit && this.#bytes + bytesOf(events) <= this.commits.maxEventBytes;
  }

  /** Adds a command's events, unless `evolve` throws on one: an event that cannot be applied is never stored. */
  add(encoded: readonly EncodedEvent[], commandId: string | undefined): Step {
    try {
      return this.#apply(encoded, commandId);
    } catch (error) {
      this.isStateBroken ||= this.sharesState;
      throw error;
    }
  }

  #apply(encoded: readonly EncodedEvent[], commandId: string | undefined): Step {
    let state = copyState(this.state, this.#onInstance);
    if (encoded.length === 0) return { state, version: this.version, events: [] };

    const events = encoded.map((event, index) => this.commits.preview(event, this.address, this.version + index + 1));
    // `evolve` may keep an event's data and change it later, but the caller must get the event as it is stored.
    for (const event of events) state = this.compiled.evolve(state, copy(event), this.#stateBefore(event, events));
    this.state = copyState(state);
    for (const event of encoded) this.events.push(event);
    this.#bytes += bytesOf(encoded);
    const step = { state, version: this.version, events };
    if (commandId === undefined) return step;
    this.#steps ??= new Map();
    this.#steps.set(commandId, step);
    return step;
  }

  /** A function that works out the state before one of a command's events. That is impossible if the state has instances. */
  #stateBefore(event: DecidedEvent, events: readonly DecidedEvent[]): (() => unknown) | undefined {
    if (this.sharesState) return undefined;
    return () =>
      events
        .slice(0, events.indexOf(event))
        .reduce((state, earlier) => this.compiled.evolve(state, copy(earlier)), copyState(this.state));
  }

  /** The step of a command with this id that is already in the draft. */
  stepOf(commandId: string): Step | undefined {
    return copyState(this.#steps?.get(commandId));
  }

  /** A step's outcome, once the draft is stored at `sequence`, or has turned out to hold nothing. */
  outcome({ state, version, events }: Step, sequence: number): Outcome {
    const { head } = this.base;
    const positionOf = (of: number): Position =>
      of > head.version ? positionAt(sequence, of - head.version - 1) : head.position;
    const recorded = events.map(
      (event): RecordedEvent => Object.assign(event, { position: positionOf(event.version) }),
    );
    return { state, version, position: positionOf(version), events: recorded };
  }

  /** The aggregate once the draft is stored, with this head. */
  stored(head: CachedAggregate["head"]): CachedAggregate {
    const { commands, snapshot, isUnchecked } = this.base;
    for (const [commandId, { version, events }] of this.#steps ?? []) {
      commands.add([commandId, version - events.length + 1, version], head.sequence);
    }
    const eventId = (this.events.at(-1) as EncodedEvent).id;
    const since = this.base.head.version === 0 ? { version: 0, at: Date.now() } : snapshot;
    let { keyDependencies, eventTypes } = this.base;
    for (const { keys, type } of this.events) {
      if (keys) keyDependencies = withKeyDependencies(keyDependencies, keys, keys.byName.keys());
      eventTypes = withEventType(eventTypes, type);
    }
    return {
      head,
      state: this.state,
      eventId,
      commands,
      snapshot: since,
      keyDependencies,
      eventTypes,
      isUnchecked,
      isStale: false,
    };
  }

  readonly #onInstance = (): void => {
    this.sharesState = true;
  };
}
