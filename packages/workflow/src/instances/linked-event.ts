import type { RecordedEvent } from "@contrail-es/event";
import { ContrailError } from "@contrail-es/runtime";
import { storedEventName } from "@contrail-es/store";
import type { CompiledWorkflow } from "../definition/define-workflow.js";
import type { Trigger } from "./decide-step.js";
import type { EventLink } from "./step.js";

/** What the step of an instance with this key answered, as the stored event behind its link reads today. */
export function triggerFor(workflow: CompiledWorkflow, key: string, link: EventLink, stored: RecordedEvent): Trigger {
  const source = workflow.source.get(stored.aggregateType);
  if (!source) return { event: stored };
  const parts = source.retired?.has(stored.type) ? source.retired.partsOf(stored) : undefined;
  if (link.part !== undefined) {
    const event = parts?.[link.part];
    if (event && (event.type === link.type || source.retired?.has(link.type))) return { event };
    throw partGoneError(workflow, link);
  }
  if (!parts) return { event: source.events.has(stored.type) ? source.upcast(stored) : stored };
  // The step is older than the retirement. An event that has become several may have parts for other instances.
  const isOwn = (part: RecordedEvent): boolean => parts.length === 1 || workflow.key(source.masked(part)) === key;
  return { event: stored, parts: parts.filter((part) => workflow.on.has(part.type) && isOwn(part)) };
}

/** Whether a link to the stored event behind `event` names that event: as the same part, or as the whole. */
export function coversPart(link: EventLink, { part }: RecordedEvent): boolean {
  return link.part === undefined || link.part === part;
}

/** The error for an instance that has handled a part of an event, which the definition no longer splits in that way. */
export function partGoneError({ name }: CompiledWorkflow, link: EventLink): ContrailError {
  const message = `${name} has handled part ${link.part} of a retired event as ${storedEventName(link, link, link.version)}, and the definition no longer gives that part. Put its entry in retired back as it was.`;
  return new ContrailError("MISCONFIGURED", message);
}
