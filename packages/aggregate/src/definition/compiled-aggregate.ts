import { isDeepStrictEqual } from "node:util";
import type { DecidedEvent, NewEvent } from "@contrail-es/event";
import { checkOrigin } from "@contrail-es/event";
import {
  ContrailError,
  checkObject,
  describeWithoutMessage,
  formatValue,
  fromUserCode,
  invalidInput,
  isContrailError,
  isError,
  isPromise,
  messageOf,
  type Schema,
  type Valid,
  validate,
} from "@contrail-es/runtime";
import { checkEventCount, eventName, storedEventName } from "@contrail-es/store";
import { copyState } from "../state/copy-state.js";
import type { Diagnostics } from "./diagnostics.js";
import { mayReturnUndefined, refusesUndefined } from "./missing-return.js";
import type { PersonalFields } from "./personal.js";
import type { RetiredEvents } from "./retired/retired-events.js";
import type { CommandContext } from "./types.js";

/** All that a definition says of one event. */
export interface CompiledEvent {
  readonly schema: Schema;
  readonly evolve: (state: unknown, event: DecidedEvent) => unknown;
  readonly upcast: readonly ((data: unknown) => unknown)[];
  readonly personal: readonly PersonalFields[];
}

/** All that a definition says of one command. */
export interface CompiledCommand {
  readonly schema: Schema;
  readonly decide: (state: unknown, input: unknown, context: CommandContext) => unknown;
}

/**
 * A definition without its static types, and the pure steps that run it. Other copies of this package, older ones too,
 * read its fields and call its methods, so none of those may be renamed or removed.
 */
export class CompiledAggregate {
  readonly hasPersonalFields: boolean;

  constructor(
    readonly name: string,
    readonly makeInitial: () => unknown,
    readonly events: ReadonlyMap<string, CompiledEvent>,
    readonly commands: ReadonlyMap<string, CompiledCommand>,
    readonly ignoresUnknown: boolean,
    readonly snapshotVersion: number,
    /** Missing if the definition retires nothing, or an older copy of this package compiled it. */
    readonly retired?: RetiredEvents,
    readonly diagnostics?: Diagnostics,
  ) {
    this.hasPersonalFields =
      retired?.hasPersonalFields ?? [...events.values()].some(({ personal }) => personal.length > 0);
  }

  /** A definition that any copy of this package may have compiled, with the diagnostics of the app that runs it. */
  static forApp(compiled: CompiledAggregate, diagnostics: Diagnostics): CompiledAggregate {
    const { name, makeInitial, events, commands, ignoresUnknown, snapshotVersion, retired } = compiled;
    return new CompiledAggregate(
      name,
      makeInitial,
      events,
      commands,
      ignoresUnknown,
      snapshotVersion,
      retired,
      diagnostics,
    );
  }

  /** A first state that is the caller's to change, even if `initial` returns one object every time. */
  initial(): unknown {
    let state: unknown;
    try {
      state = this.makeInitial();
    } catch (error) {
      throw fromUserCode(error);
    }
    if (isPending(state)) throw notSynchronous(`initial of ${this.name}`, state);
    if (state === undefined && !mayReturnUndefined(this.makeInitial)) this.#warnOfNoState("initial");
    return copyState(state);
  }

  command(name: string): CompiledCommand {
    return this.commands.get(name) ?? this.#unknown("command", name, this.commands);
  }

  validInput(command: string, input: unknown): Valid | Promise<Valid> {
    const what = (): string => `The input of ${this.name}.${command}`;
    const valid = validate(this.command(command).schema, input, what, this.hasPersonalFields);
    if (isPromise(valid)) this.diagnostics?.watch(valid, "schema", command);
    return valid;
  }

  /** What `decide` returned, as validated events. If it returned a rejection, this throws the rejection. */
  validEvents(decided: unknown, commandId: string | undefined): NewEvent[] | Promise<NewEvent[]> {
    if (isError(decided)) throw fromUserCode(decided);
    if (!Array.isArray(decided))
      throw invalidInput(`What decide of ${this.name} returns`, "an array of events or a reject()", decided);
    checkEventCount(decided.length);
    for (const item of decided) if (isContrailError(item, "REJECTED")) throw fromUserCode(item);
    const events: (NewEvent | Promise<NewEvent>)[] = [];
    for (let index = 0; index < decided.length; index++) {
      const event = this.validEvent(decided[index], index, commandId);
      // If a later event is refused at once, nobody waits for this one.
      if (isPromise(event)) event.catch(() => {});
      events.push(event);
    }
    return events.some(isPromise) ? Promise.all(events) : (events as NewEvent[]);
  }

  validEvent(event: NewEvent, index: number, commandId?: string): NewEvent | Promise<NewEvent> {
    checkObject(`Event ${index + 1}`, event);
    if (isPending(event)) {
      event.catch(() => {});
      throw new ContrailError("INVALID_INPUT", `Event ${index + 1} for ${this.name} is a promise. Await it first.`);
    }
    const { type, metadata } = event;
    const compiled = this.events.get(type) ?? this.#unknown("event", type, this.events);
    for (const field in event) {
      if (field === "type" || field === "data" || field === "metadata") continue;
      const message = `${eventName(index, type)} has a field ${formatValue(field)}, which would be lost. Put it in data.`;
      throw new ContrailError("INVALID_INPUT", message);
    }
    checkOrigin(event);
    const toEvent = ({ value }: Valid): NewEvent => ({
      type,
      data: value,
      metadata,
      schemaVersion: compiled.upcast.length + 1,
      commandId,
    });
    const valid = validate(compiled.schema, event.data, () => eventName(index, type), this.hasPersonalFields);
    if (!isPromise(valid)) return toEvent(valid);
    this.diagnostics?.watch(valid, "schema", type);
    return valid.then(toEvent);
  }

  /**
   * Tells whether a stored event is one to apply. An unknown one is an error, unless the definition ignores those.
   * Callers look in `retired` first.
   */
  knows(event: Pick<DecidedEvent, "type" | "aggregateType" | "aggregateId" | "version">): boolean {
    if (this.events.has(event.type)) return true;
    const isRetired = this.retired?.has(event.type);
    if (this.ignoresUnknown && !isRetired) return false;
    const advice = isRetired
      ? "It is retired, and an older copy of contrail-es is reading it. Upgrade that copy."
      : "If newer code wrote it, deploy that code. If the type is no longer in use, say in retired what it becomes.";
    throw new ContrailError(
      "UNKNOWN_EVENT",
      `${storedEventName(event, event, event.version)} is of an unknown type. ${advice}`,
    );
  }

  /** What a stored event is today: itself in its newest shape, its parts if it is retired, or nothing if it is ignored. */
  currentEvents<Event extends DecidedEvent>(stored: Event): Event[] {
    if (this.retired?.has(stored.type)) return this.retired.partsOf(stored);
    return this.knows(stored) ? [this.upcast(stored)] : [];
  }

  /** A known event in its newest shape. */
  upcast<Event extends DecidedEvent>(event: Event): Event {
    const { upcast: steps, schema } = this.events.get(event.type) as CompiledEvent;
    const schemaVersion = steps.length + 1;
    if (event.schemaVersion === schemaVersion) return event;
    const name = storedEventName(event, event, event.version);
    if (event.schemaVersion > schemaVersion) {
      const message = `${name} has schema version ${event.schemaVersion}, and this code knows up to ${schemaVersion}. Deploy the newer code.`;
      throw new ContrailError("UNKNOWN_EVENT", message);
    }
    let data: unknown = event.data;
    let number = event.schemaVersion - 1;
    let fault: Error | undefined;
    try {
      for (const step of steps.slice(event.schemaVersion - 1)) {
        const old = data;
        data = step(old);
        number++;
        if (isPending(data)) fault = notSynchronous(`Step ${number} of upcast.${event.type}`, data);
        else if (data === undefined && old !== undefined && step.length > 0 && !mayReturnUndefined(step)) {
          if (number < steps.length || refusesUndefined(schema))
            fault = new Error(`Step ${number} of upcast.${event.type} returned nothing. It must return the new data.`);
        }
        if (fault) throw fault;
      }
      return { ...event, data, schemaVersion };
    } catch (cause) {
      fromUserCode(cause);
      const failed = `${name} could not be upcast from schema version ${event.schemaVersion}`;
      // The message may hold personal data, so it is withheld. So is `cause`, since loggers print it.
      if (!fault && this.personalFields(event.type).length > 0)
        throw new ContrailError("UNKNOWN_EVENT", `${failed}: ${describeWithoutMessage(cause)}.`);
      throw new ContrailError("UNKNOWN_EVENT", `${failed}: ${messageOf(cause)}`, { cause });
    }
  }

  /** The personal fields of an event type. */
  personalFields(type: string): string[] {
    return this.hasPersonalFields ? (this.events.get(type)?.personal.flatMap(({ fields }) => fields) ?? []) : [];
  }

  /** The event as a `key` function may see it. Keys outlive `app.forget`, so reading a personal field throws. */
  masked<Event extends DecidedEvent>(event: Event): Event {
    const fields = this.personalFields(event.type);
    if (fields.length === 0) return event;
    const data = { ...(event.data as object) };
    for (const field of fields) {
      const get = (): never => {
        throw new ContrailError(
          "INVALID_INPUT",
          `key must not read ${formatValue(field)}, which is personal: a key cannot be forgotten. Use an id.`,
        );
      };
      Object.defineProperty(data, field, { get, enumerable: false });
    }
    return { ...event, data };
  }

  /**
   * The state after a known event in its newest shape. `state` may be changed in place. For an event that is not stored
   * yet, `before` gives `state` as it was, so that an `evolve` which changes it and forgets to return it is refused.
   */
  evolve(state: unknown, event: DecidedEvent, before?: () => unknown): unknown {
    const { type } = event;
    const compiled = this.events.get(type) as CompiledEvent;
    let next: unknown;
    try {
      next = compiled.evolve(state, event);
    } catch (error) {
      throw fromUserCode(error);
    }
    if (isPending(next)) throw notSynchronous(`evolve.${type} of ${this.name}`, next);
    if (next !== undefined || (state === undefined && compiled.evolve.length === 0)) return next;
    const mayBeMeant = mayReturnUndefined(compiled.evolve);
    const isChanged = before !== undefined && !isDeepStrictEqual(copyState(state), copyState(before()));
    if (mayBeMeant && !isChanged) return next;
    if (!mayBeMeant && isChanged) {
      const message = `evolve.${type} of ${this.name} changed the state but returned nothing. It must return the state.`;
      throw new ContrailError("INVALID_INPUT", message);
    }
    this.#warnOfNoState(`evolve.${type}`);
    return next;
  }

  #warnOfNoState(what: string): void {
    const advice = 'It must return the state. If undefined is meant, write "return undefined".';
    this.diagnostics?.warnOnce(`${what} of ${this.name} returned nothing, so the state is undefined. ${advice}`);
  }

  #unknown(kind: string, name: unknown, known: ReadonlyMap<string, unknown>): never {
    const names = [...known.keys()].join(", ") || "none";
    throw new ContrailError("INVALID_INPUT", `${this.name} has no ${kind} ${formatValue(name)}. It has: ${names}.`);
  }
}

/** A promise of any realm or library. A state may have a `then` of its own, so that alone does not make it one. */
function isPending(result: unknown): result is Promise<unknown> {
  return isPromise(result) && typeof (result as Promise<unknown>).catch === "function";
}

function notSynchronous(what: string, result: Promise<unknown>): ContrailError {
  result.catch(() => {});
  return new ContrailError("INVALID_INPUT", `${what} returned a promise, but must be synchronous.`);
}
