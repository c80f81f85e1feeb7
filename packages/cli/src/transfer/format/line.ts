import { checkAggregateId, checkAggregateType } from "@contrail-es/event";
import { ContrailError, checkInteger, formatValue, invalidInput } from "@contrail-es/runtime";
import {
  type Commit,
  type EncodedEvent,
  type EventAddress,
  type StoredEvent,
  storedEventName,
} from "@contrail-es/store";
import { storedEventFrom } from "./event-fields.js";
import { checkJsonSurvives } from "./json-limits.js";

/** The newest line format that this code reads. docs/operations/export.md describes it. */
const FORMAT = 1;

const LONG_LINE = 1024 * 1024;

/** The fields that a line has besides those of its event. */
const LINE_FIELDS = ["format", "aggregateType", "aggregateId", "version", "commitContinues"];

/** One line of a file, checked. */
export interface Line extends EventAddress {
  readonly version: number;
  /** Whether the next line belongs to the same commit. */
  readonly commitContinues: boolean;
  readonly event: EncodedEvent;
}

// JSON allows these raw, but terminals act on some, and other tools end a line at the rest.
const UNSAFE = /[\u007f-\u009f\u2028\u2029]/g;

/** One event of a commit as a line, without its line end. */
export function formatLine(commit: Commit, index: number): string {
  const { aggregateType, aggregateId, events } = commit;
  const event = events[index] as StoredEvent;
  const version = commit.firstVersion + index;
  const clash = LINE_FIELDS.find((field) => Object.hasOwn(event, field));
  if (clash) {
    const message = `${storedEventName(event, commit, version)} has a stored field ${formatValue(clash)}, which a line cannot carry. Something other than this version of Contrail wrote it.`;
    throw new ContrailError("UNSUPPORTED_FORMAT", message);
  }
  const commitContinues = index < events.length - 1 || undefined;
  const text = JSON.stringify({ format: FORMAT, aggregateType, aggregateId, version, commitContinues, ...event });
  return text.replace(UNSAFE, (unsafe) => `\\u${unsafe.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** Reads one line. It is pure, and whatever the text, it throws only `ContrailError`s. */
export function parseLine(text: string): Line {
  // Parsing megabytes of brackets takes hundreds of megabytes.
  if (text.length > LONG_LINE && text.startsWith("{")) checkJsonSurvives(text);
  const { format = FORMAT, aggregateType, aggregateId, version, commitContinues = false, ...fields } = objectIn(text);
  checkInteger("format", format, 1);
  if (format > FORMAT) {
    const message = `It has format ${format}, and this Contrail reads up to ${FORMAT}. Upgrade contrail-es.`;
    throw new ContrailError("UNSUPPORTED_FORMAT", message);
  }
  checkJsonSurvives(text);
  const stored = storedEventFrom(fields, { aggregateType, aggregateId, version }, LINE_FIELDS);
  checkAggregateType(aggregateType);
  checkAggregateId(aggregateId);
  checkInteger("version", version, 1);
  if (typeof commitContinues !== "boolean") throw invalidInput("commitContinues", "true or false", commitContinues);
  const json = JSON.stringify(stored);
  const event = { id: stored.id, type: stored.type, text: json, bytes: Buffer.byteLength(json) + 1 };
  return { aggregateType, aggregateId, version, commitContinues, event };
}

function objectIn(text: string): Record<string, unknown> {
  const start = text.trimStart()[0];
  if (start !== "{") {
    const advice =
      start === "["
        ? "It starts a JSON array; `jq -c '.[]'` turns one into lines."
        : 'It does not start with "{". Remove any comment, heading or code fence.';
    throw new ContrailError("INVALID_INPUT", `${advice} Each line must be one event, as a JSON object.`);
  }
  try {
    return JSON.parse(text);
  } catch (error) {
    // The parser's message quotes the text, which may be personal.
    const at = / at position (\d+)(?: \(line \d+ column \d+\))?$/.exec((error as Error).message)?.[1];
    const where = at === undefined ? "" : ` at character ${Number(at) + 1}`;
    const advice = /[:,[] ?(NaN|-?Infinity)[,\]}]/.test(text)
      ? "JSON has no NaN or Infinity: write null or a string."
      : "Each line must be one whole JSON object; `jq -c` writes them so.";
    throw new ContrailError("INVALID_INPUT", `It is not valid JSON${where}, or is cut short. ${advice}`);
  }
}
