import type { StoredEvent } from "@contrail-es/store";
import { cutOff, keyText } from "../output/documents.js";
import { counted } from "../output/table.js";
import { entriesOf, type StepEntry } from "./step-entries.js";
import { readStep, type ShownValue, type StepReading } from "./stored-step.js";

const VALUE_LENGTH = 200;

/** An entry for people: a sentence, and the start of the value that goes with it, as JSON. */
export interface EntryText {
  readonly text: string;
  /** The time that ends the sentence. It is apart so that the console can show it as a local time. */
  readonly at?: string | undefined;
  readonly value?: string | undefined;
  /** Why the value cannot be shown. */
  readonly hidden?: "encrypted" | "forgotten";
}

/** Puts an entry into words. */
export function entryText(entry: StepEntry): EntryText {
  const text = sentenceOf(entry);
  const at = timeIn(entry);
  const shown = valueIn(entry);
  if ("encrypted" in shown) return { text, at, hidden: "encrypted" };
  if ("forgotten" in shown) return { text, at, hidden: "forgotten" };
  return { text, at, value: shown.value === undefined ? undefined : cutOff(JSON.stringify(shown.value), VALUE_LENGTH) };
}

/** An entry as one line of text. */
export function entryLine(entry: StepEntry): string {
  const { value, hidden } = entryText(entry);
  const shown = hidden ? `(${hidden})` : value;
  return shown === undefined ? timedSentenceOf(entry) : `${timedSentenceOf(entry)}  ${shown}`;
}

/** A step in one line, for a list of events. It shows no values, and needs no other step. */
export function stepSummary(event: StoredEvent): StepReading<string> {
  return readStep(event, (step) => {
    const sentences = entriesOf(step, undefined).map(timedSentenceOf);
    const timers = Object.keys(step.timers).map(keyText);
    if (timers.length > 0) sentences.push(`Waits for ${timers.length > 1 ? "timers" : "timer"} ${timers.join(", ")}`);
    else if (step.status && step.commands.length === 0 && !step.calls) sentences.push("Finished");
    return sentences.join(" · ");
  });
}

function timeIn(entry: StepEntry): string | undefined {
  return entry.kind === "timer-set" ? entry.dueAt : entry.kind === "attempt-failed" ? entry.retryAt : undefined;
}

function timedSentenceOf(entry: StepEntry): string {
  const at = timeIn(entry);
  return at === undefined ? sentenceOf(entry) : `${sentenceOf(entry)} ${at}`;
}

function sentenceOf(entry: StepEntry): string {
  switch (entry.kind) {
    case "event":
      return `Handled ${entry.type} of ${aggregateOf(entry)}`;
    case "timer-fired":
      return `Timer ${keyText(entry.timer)} fired`;
    case "timer-set":
      return `Set timer ${keyText(entry.timer)} for`;
    case "timer-cleared":
      return `Cleared timer ${keyText(entry.timer)}`;
    case "command":
      return `Issued ${entry.command} to ${aggregateOf(entry)}`;
    case "command-dropped":
      return `Dropped ${entry.command} to ${aggregateOf(entry)}`;
    case "command-rejected":
      return `Command ${entry.command} to ${aggregateOf(entry)} was rejected: ${entry.reason}`;
    case "commands-done":
      return "Commands done";
    case "call":
      return `Called ${callOf(entry)}`;
    case "call-dropped":
      return `Dropped the call to ${callOf(entry)}`;
    case "attempt-started":
      return `${attemptOf(entry)} started`;
    case "attempt-interrupted":
      return `${attemptOf(entry)} was interrupted, and does not count`;
    case "attempt-failed":
      return `${attemptOf(entry)} failed${entry.retryAt ? ", next at" : ""}`;
    case "call-succeeded":
      return `Call to ${callOf(entry)} succeeded`;
    case "call-failed":
      return `Call to ${callOf(entry)} failed${failureOf(entry)}`;
    case "outcome-stored":
      return `Stored the ${entry.failure ? "failure" : "result"} of ${callOf(entry)} for its handler${failureOf(entry)}`;
    case "cancelled":
      return "Cancelled";
    case "ended":
      return "Ended";
  }
}

function valueIn(entry: StepEntry): ShownValue {
  if (entry.kind === "command") return { value: entry.input };
  if (entry.kind === "command-rejected") return { value: entry.details };
  if (entry.kind === "call") return entry.input;
  return ("error" in entry ? entry.error : "content" in entry ? entry.content : undefined) ?? {};
}

function aggregateOf(of: { readonly aggregateType: string; readonly aggregateId: string }): string {
  return `${of.aggregateType} ${keyText(of.aggregateId)}`;
}

/** The start of the id tells several calls to one activity apart. */
function callOf({ activity, callId }: { readonly activity: string; readonly callId: string }): string {
  return `${activity} #${callId.slice(0, 6)}`;
}

function attemptOf(entry: Parameters<typeof callOf>[0] & { readonly attempt?: number | undefined }): string {
  return `${entry.attempt === undefined ? "An attempt" : `Attempt ${entry.attempt}`} at ${callOf(entry)}`;
}

function failureOf({
  failure,
}: Extract<StepEntry, { kind: "call-succeeded" | "call-failed" | "outcome-stored" }>): string {
  if (!failure) return "";
  const effect = failure.mayHaveTakenEffect ? "may have taken effect" : "had no effect";
  return ` (${failure.kind}, ${counted(failure.attempts, "attempt")}, ${effect})`;
}
