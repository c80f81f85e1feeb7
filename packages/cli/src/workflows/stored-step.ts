import { formatValue } from "@contrail-es/runtime";
import type { StoredEvent } from "@contrail-es/store";
import { instanceTypeOf, STEP_SCHEMA_VERSION, type Step, type StoredValue } from "@contrail-es/workflow";

const TYPE_PREFIX = instanceTypeOf("");

/** An input, an output or an error as the tools show it. They have no keys, and never pass a ciphertext on. */
export type ShownValue = { readonly value?: unknown } | { readonly encrypted: true } | { readonly forgotten: true };

/** What was made of a step, or why it cannot be read. */
export type StepReading<T> =
  { readonly read: T; readonly problem?: undefined } | { readonly read?: undefined; readonly problem: string };

/** The workflow whose instances have this aggregate type, if any. */
export function workflowOf(aggregateType: string): string | undefined {
  return aggregateType.startsWith(TYPE_PREFIX) ? aggregateType.slice(TYPE_PREFIX.length) : undefined;
}

/** Applies `read` to the step in an event. Rich values stay in their JSON form, as in all that the tools show of events. */
export function readStep<T>(event: StoredEvent, read: (step: Step) => T): StepReading<T> {
  const { codec, schemaVersion = 1 } = event;
  if (codec !== undefined)
    return { problem: `Written with codec ${formatValue(codec)}, which only your app can read.` };
  if (schemaVersion > STEP_SCHEMA_VERSION) return { problem: "This step has a newer format. Upgrade contrail-es." };
  const step = event.data as Step | undefined;
  try {
    if (Array.isArray(step?.commands) && step.timers) return { read: read(step) };
  } catch (error) {
    // A field has another shape than Contrail gives it. One such step must not hide the rest of the log.
    if (!(error instanceof TypeError)) throw error;
  }
  return { problem: "This is no step of a workflow. Something other than Contrail wrote it." };
}

/** A stored value without its ciphertext and the name of its key. */
export function shownValue(stored: StoredValue): ShownValue {
  return "key" in stored ? { encrypted: true } : stored;
}

/** A step with the marker of a personal field in the place of each encrypted input, outcome and error. */
export function stepWithEncryptedMarkers(step: Step): object {
  const marked = (stored: StoredValue): object => ("key" in stored ? { $encrypted: true } : stored);
  const { issued, outcome, note } = step;
  return {
    ...step,
    ...(issued && { issued: issued.map((call) => ({ ...call, input: marked(call.input) })) }),
    ...(outcome && { outcome: { ...outcome, content: marked(outcome.content) } }),
    ...(note?.error && { note: { ...note, error: marked(note.error) } }),
  };
}
