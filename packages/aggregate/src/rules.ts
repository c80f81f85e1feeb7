import {
  ContrailError,
  checkEventCount,
  checkObject,
  checkOrigin,
  type DecidedEvent,
  eventName,
  invalid,
  isPromise,
  messageOf,
  type NewEvent,
  type Schema,
  show,
  storedName,
  type Valid,
  validate,
  withoutMessage,
} from "@contrail-es/event";
import type { DecideContext } from "./definition.js";
import type { PersonalRule } from "./personal.js";
import { copyState } from "./state.js";

/** All that a definition says of one event. */
export interface EventRule {
  readonly schema: Schema;
  readonly evolve: (state: unknown, event: DecidedEvent) => unknown;
  readonly upcast: readonly ((data: unknown) => unknown)[];
  readonly personal: readonly PersonalRule[];
}

/** All that a definition says of one command. */
export interface CommandRule {
  readonly schema: Schema;
  readonly decide: (state: unknown, input: unknown, context: DecideContext) => unknown;
}

/** A definition with its types taken off, and the pure steps that run it. */
export class Rules {
  readonly hasPersonalFields: boolean;

  constructor(
    readonly name: string,
    readonly makeInitial: () => unknown,
    readonly events: ReadonlyMap<string, EventRule>,
    readonly commands: ReadonlyMap<string, CommandRule>,
    readonly ignoresUnknown: boolean,
    readonly snapshotVersion: number,
  ) {
    this.hasPersonalFields = [...events.values()].some(({ personal }) => personal.length > 0);
  }

  /** A first state that is the caller's to change, even if `initial` returns one object every time. */
  initial(): unknown {
    return copyState(this.makeInitial());
  }

  command(name: string): CommandRule {
    return this.commands.get(name) ?? this.#unknown("command", name, this.commands);
  }

  validInput(command: string, input: unknown): Valid | Promise<Valid> {
    return validate(
      this.command(command).schema,
      input,
      () => `The input of ${this.name}.${command}`,
      this.hasPersonalFields,
    );
  }

  /** What `decide` returned, as events fit to store. Throws its rejection, if it is one. */
  validEvents(decided: unknown, commandId: string | undefined): NewEvent[] | Promise<NewEvent[]> {
    if (decided instanceof Error) throw decided;
    if (!Array.isArray(decided))
      throw invalid(`What decide of ${this.name} returns`, "an array of events or a reject()", decided);
    checkEventCount(decided.length);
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
    const { type, metadata } = event;
    const rule = this.events.get(type) ?? this.#unknown("event", type, this.events);
    for (const field in event) {
      if (field === "type" || field === "data" || field === "metadata") continue;
      const message = `${eventName(index, type)} has a field ${show(field)}, which would be lost. Put it in data.`;
      throw new ContrailError("INVALID_INPUT", message);
    }
    checkOrigin(event);
    const fit = ({ value }: Valid): NewEvent => ({
      type,
      data: value,
      metadata,
      schemaVersion: rule.upcast.length + 1,
      commandId,
    });
    const valid = validate(rule.schema, event.data, () => eventName(index, type), this.hasPersonalFields);
    return isPromise(valid) ? valid.then(fit) : fit(valid);
  }

  /** Tells whether a stored event is one to apply. An unknown one is an error, unless the definition ignores those. */
  knows(event: Pick<DecidedEvent, "type" | "aggregateType" | "aggregateId" | "version">): boolean {
    if (this.events.has(event.type)) return true;
    if (this.ignoresUnknown) return false;
    const advice = 'Add it to the definition, or set unknownEvents to "ignore".';
    throw new ContrailError(
      "UNKNOWN_EVENT",
      `${storedName(event, event, event.version)} is of an unknown type. ${advice}`,
    );
  }

  /** A known event in its newest shape. */
  upcast<Event extends DecidedEvent>(event: Event): Event {
    const steps = (this.events.get(event.type) as EventRule).upcast;
    const schemaVersion = steps.length + 1;
    if (event.schemaVersion === schemaVersion) return event;
    const name = storedName(event, event, event.version);
    if (event.schemaVersion > schemaVersion) {
      const message = `${name} has schema version ${event.schemaVersion}, and this code knows up to ${schemaVersion}. Deploy the newer code.`;
      throw new ContrailError("UNKNOWN_EVENT", message);
    }
    try {
      const data = steps.slice(event.schemaVersion - 1).reduce((old, step) => settled(step(old), "A step"), event.data);
      return { ...event, data, schemaVersion };
    } catch (cause) {
      const failed = `${name} could not be upcast from schema version ${event.schemaVersion}`;
      // No `cause` either, since loggers print it.
      if (this.personalFields(event.type).length > 0)
        throw new ContrailError("UNKNOWN_EVENT", `${failed}: ${withoutMessage(cause)}.`);
      throw new ContrailError("UNKNOWN_EVENT", `${failed}: ${messageOf(cause)}`, { cause });
    }
  }

  /** The personal fields of an event type. */
  personalFields(type: string): string[] {
    return this.hasPersonalFields ? (this.events.get(type)?.personal.flatMap(({ fields }) => fields) ?? []) : [];
  }

  /** The event for a function that makes keys, which outlive forgetting and so must not rest on a personal field. */
  masked<Event extends DecidedEvent>(event: Event): Event {
    const fields = this.personalFields(event.type);
    if (fields.length === 0) return event;
    const data = { ...(event.data as object) };
    for (const field of fields) {
      const get = (): never => {
        throw new ContrailError(
          "INVALID_INPUT",
          `key must not read ${show(field)}, which is personal: a key cannot be forgotten. Use an id.`,
        );
      };
      Object.defineProperty(data, field, { get, enumerable: false });
    }
    return { ...event, data };
  }

  /** The state after a known event in its newest shape. `state` may be changed in place. */
  evolve(state: unknown, event: DecidedEvent): unknown {
    return settled((this.events.get(event.type) as EventRule).evolve(state, event), "evolve");
  }

  #unknown(kind: string, name: unknown, known: ReadonlyMap<string, unknown>): never {
    const names = [...known.keys()].join(", ") || "none";
    throw new ContrailError("INVALID_INPUT", `${this.name} has no ${kind} ${show(name)}. It has: ${names}.`);
  }
}

function settled(result: unknown, what: string): unknown {
  if (!(result instanceof Promise)) return result;
  result.catch(() => {});
  throw new ContrailError("INVALID_INPUT", `${what} returned a promise, but must be synchronous.`);
}
