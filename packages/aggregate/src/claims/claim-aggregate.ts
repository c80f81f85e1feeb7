import type { DecidedEvent, NewEvent } from "@contrail-es/event";
import { ContrailError, type Schema } from "@contrail-es/runtime";
import { storedEventName, TRANSACTION_TYPE } from "@contrail-es/store";
import { type AggregateParts, assembleParts } from "../assemble-parts.js";
import type { AggregateContext } from "../context.js";
import { CompiledAggregate, type CompiledEvent } from "../definition/compiled-aggregate.js";
import { settingsFrom } from "../options.js";

/** An owner's id, encrypted with that owner's own key, which has the name `key`. */
export interface SealedOwner {
  readonly key: string;
  readonly owner: string;
}

/** Who last claimed a value, or `null` if nobody did or they released it. It holds nothing that `forget` must reach. */
export type ClaimState = SealedOwner | null;

/** The owner goes in the metadata, so that every process can read it, whatever codecs it has. */
export const claimed = (owner: SealedOwner): NewEvent => ({ type: "Claimed", metadata: { ...owner } });
export const RELEASED: NewEvent = { type: "Released" };

const NO_DATA: Schema = { "~standard": { version: 1, vendor: "contrail", validate: () => ({ value: undefined }) } };

const EVENTS = new Map<string, CompiledEvent>([
  ["Claimed", { schema: NO_DATA, evolve: (_state, event) => sealedOwnerIn(event), upcast: [], personal: [] }],
  ["Released", { schema: NO_DATA, evolve: () => null, upcast: [], personal: [] }],
]);

function sealedOwnerIn(event: DecidedEvent): SealedOwner {
  const { key, owner } = event.metadata;
  if (typeof key === "string" && typeof owner === "string") return { key, owner };
  throw new ContrailError("CORRUPT_HISTORY", `${storedEventName(event, event, event.version)} names no owner.`);
}

/** The history of one value. It shares the type of receipts, which every version of Contrail hides from readers. */
class ClaimAggregate extends CompiledAggregate {
  constructor() {
    super(TRANSACTION_TYPE, () => null, EVENTS, new Map(), false, 1);
  }

  override knows({ type }: Pick<DecidedEvent, "type">): boolean {
    if (!EVENTS.has(type)) throw newerFormatError();
    return true;
  }

  override upcast<Event extends DecidedEvent>(event: Event): Event {
    if (event.schemaVersion > 1) throw newerFormatError();
    return event;
  }
}

function newerFormatError(): ContrailError {
  return new ContrailError("UNSUPPORTED_FORMAT", "The record of a claim has a newer format. Upgrade contrail-es.");
}

const partsByApp = new WeakMap<AggregateContext, AggregateParts>();

/** An app's cache and queues for claims, which are made on first use. Metrics count only users' aggregates. */
export function claimPartsOf(context: AggregateContext): AggregateParts {
  let parts = partsByApp.get(context);
  if (!parts) {
    parts = assembleParts(new ClaimAggregate(), settingsFrom({}), { ...context, metrics: undefined });
    partsByApp.set(context, parts);
  }
  return parts;
}
