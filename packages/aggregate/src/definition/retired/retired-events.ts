import { isDeepStrictEqual } from "node:util";
import type { DecidedEvent } from "@contrail-es/event";
import {
  ContrailError,
  copy,
  describeWithoutMessage,
  formatValue,
  fromUserCode,
  isPromise,
  messageOf,
} from "@contrail-es/runtime";
import { isForgotten, storedEventName } from "@contrail-es/store";
import { type CurrentTypes, checkPart, differingField, type Part } from "./check-part.js";
import { partId } from "./part-id.js";

/** All that a definition says of one retired event type. */
export interface RetiredType {
  readonly convert: (data: unknown, stored: DecidedEvent) => unknown;
  readonly personal: readonly string[];
}

/** Turns stored events of retired types into today's. Other copies of this package call its methods, so their names must stay. */
export class RetiredEvents {
  /** Whether any type has personal fields, retired or not. */
  readonly hasPersonalFields: boolean;

  constructor(
    private readonly types: ReadonlyMap<string, RetiredType>,
    private readonly events: CurrentTypes,
  ) {
    this.hasPersonalFields = [...types.values(), ...events.values()].some(({ personal }) => personal.length > 0);
  }

  has(type: string): boolean {
    return this.types.has(type);
  }

  /** The fields that a retired type declares as personal. */
  personalFields(type: string): readonly string[] {
    return this.types.get(type)?.personal ?? [];
  }

  /** The source text of the functions, for hashes of the code. */
  code(): string[][] {
    return [...this.types].sort(([a], [b]) => (a < b ? -1 : 1)).map(([type, { convert }]) => [type, String(convert)]);
  }

  /** What a stored event of a retired type is today. The parts all have its version and position. */
  partsOf<Event extends DecidedEvent>(stored: Event): Event[] {
    const personal = this.personalFields(stored.type);
    const parts = personal.length === 0 ? this.#convert(stored) : this.#convertPersonal(stored, personal);
    return parts.map(({ type, data, schemaVersion }, part) => ({
      ...stored,
      id: partId(stored.id, part),
      type,
      data,
      time: new Date(stored.time),
      metadata: copy(stored.metadata),
      schemaVersion,
      part,
    }));
  }

  /**
   * Readers go by the marks on today's events to know what to erase, and find a person's documents with the personal
   * fields unread. So this converts the event as it will read once forgotten too, and only marked fields may differ.
   */
  #convertPersonal(stored: DecidedEvent, personal: readonly string[]): Part[] {
    const data: Record<string, unknown> = Object(stored.data);
    const present = personal.filter((field) => Object.hasOwn(data, field) && data[field] !== undefined);
    if (present.every((field) => isForgotten(data[field]))) return this.#convert(stored);
    const forgotten = Object.fromEntries(present.map((field) => [field, { $forgotten: true }]));
    // Copied first, since the function may change its argument in place.
    const trial = copy({ ...stored, data: { ...data, ...forgotten } });
    const parts = this.#convert(stored);
    const fault = differenceBetween(parts, this.#convert(trial, " with its personal fields forgotten"));
    if (fault === undefined) return parts;
    const name = storedEventName(stored, stored, stored.version);
    throw new ContrailError("MISCONFIGURED", `${name} has personal fields, and retired.${stored.type} ${fault}`);
  }

  #convert(stored: DecidedEvent, condition = ""): Part[] {
    const { convert } = this.types.get(stored.type) as RetiredType;
    const refuse = (reason: string, cause?: unknown): never => {
      const name = storedEventName(stored, stored, stored.version);
      const message = `${name} could not be converted by retired.${stored.type}${condition}: ${reason}`;
      throw new ContrailError("UNKNOWN_EVENT", message, cause === undefined ? {} : { cause });
    };
    let results: unknown;
    try {
      results = convert(stored.data, stored);
    } catch (cause) {
      fromUserCode(cause);
      // The message may hold personal data, so it is withheld. So is `cause`, since loggers print it.
      return this.hasPersonalFields ? refuse(`${describeWithoutMessage(cause)}.`) : refuse(messageOf(cause), cause);
    }
    if (isPromise(results)) {
      results.then(undefined, () => {});
      return refuse("It returned a promise, but must be synchronous.");
    }
    if (!Array.isArray(results)) return refuse("It must return an array of events. To drop the event, return [].");
    try {
      return Array.from(results, (result, index) => checkPart(result, index, this.events, this.hasPersonalFields));
    } catch (error) {
      return refuse(messageOf(error), error);
    }
  }
}

/** How the parts of an event depend on its personal fields, other than in fields that are marked. */
function differenceBetween(parts: readonly Part[], erased: readonly Part[]): string | undefined {
  if (parts.length !== erased.length || parts.some(({ type }, at) => type !== erased[at]?.type))
    return "returns other event types once they are forgotten. It must return the same ones.";
  for (const [at, { type, data, personal }] of parts.entries()) {
    const other = erased[at]?.data;
    if (isDeepStrictEqual(data, other)) continue;
    const field = personal.length > 0 ? differingField(data, other, personal) : "";
    if (field === undefined) continue;
    const place = field ? `${formatValue(field)} of ${formatValue(type)}` : `the data of ${formatValue(type)}`;
    return `derives ${place} from them, where they could not be forgotten. Mark the field with personal().`;
  }
  return undefined;
}
