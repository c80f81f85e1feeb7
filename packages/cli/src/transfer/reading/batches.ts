import { setImmediate } from "node:timers/promises";
import { aggregateName, EVENT_LIMITS } from "@contrail-es/event";
import { isContrailError } from "@contrail-es/runtime";
import { ENVELOPE_BYTES, type EncodedEvent, type EventAddress } from "@contrail-es/store";
import { type Line, parseLine } from "../format/line.js";
import { lineError } from "../format/line-error.js";
import type { SourceFile } from "./source-file.js";
import { type TextLine, textLines } from "./text-lines.js";

/** As many as a server takes in one atomic batch, unless it is told otherwise. */
export const BATCH_COMMITS = 1_000;
const BATCH_BYTES = 1024 * 1024;

// Parsing pauses this often, so that the write of the batch before can send its requests and take its replies.
const PAUSE_EVERY = 64;

// Escapes can make a line six times the size of its event.
const LINE_FACTOR = 8;

/** The lines of a file that make one commit. */
export interface FileCommit extends EventAddress {
  readonly firstVersion: number;
  readonly events: EncodedEvent[];
  /** The line number of each event. */
  readonly lines: number[];
}

/** A bounded run of a file's commits. */
export interface Batch {
  readonly commits: readonly FileCommit[];
  /** The bytes of the file up to its end. */
  readonly offset: number;
}

/** Reads a file as whole commits that each fit in `maxBodyBytes`. `onLine` sees each line, and may refuse it. */
export async function* batchesOf(
  source: SourceFile,
  maxBodyBytes: number,
  onLine?: (line: Line, number: number) => void,
): AsyncGenerator<Batch> {
  let commits: FileCommit[] = [];
  let open: FileCommit | undefined;
  let [commitBytes, batchBytes] = [0, 0];

  for await (const textLine of textLines(source.chunks(), LINE_FACTOR * maxBodyBytes)) {
    const { number, offset } = textLine;
    const line = parsed(textLine);
    const { aggregateType, aggregateId, event } = line;
    if (open && (open.aggregateType !== aggregateType || open.aggregateId !== aggregateId)) {
      throw unfinished(open, `line ${number} is of another aggregate`);
    }
    onLine?.(line, number);
    open ??= { aggregateType, aggregateId, firstVersion: line.version, events: [], lines: [] };
    open.events.push(event);
    open.lines.push(number);
    commitBytes += event.bytes;
    checkFits(open, commitBytes, maxBodyBytes - ENVELOPE_BYTES);
    if (line.commitContinues) continue;

    commits.push(open);
    batchBytes += commitBytes;
    open = undefined;
    commitBytes = 0;
    if (commits.length % PAUSE_EVERY === 0) await setImmediate();
    if (commits.length < BATCH_COMMITS && batchBytes < BATCH_BYTES) continue;
    yield { commits, offset };
    commits = [];
    batchBytes = 0;
  }
  if (open) throw unfinished(open, "the file ends there, so it may have been cut short");
  yield { commits, offset: source.size };
}

function parsed({ text, number }: TextLine): Line {
  try {
    return parseLine(text);
  } catch (error) {
    throw isContrailError(error) ? lineError(number, error.message, error.code) : error;
  }
}

function checkFits({ lines }: FileCommit, bytes: number, limit: number): void {
  if (bytes <= limit && lines.length <= EVENT_LIMITS.eventsPerCommit) return;
  const what = lines.length === 1 ? "The event" : `The commit that starts at line ${lines[0]}`;
  const fault =
    bytes > limit
      ? `takes ${bytes} bytes, past the limit of ${limit}. Raise the server's max_payload`
      : `has more than ${EVENT_LIMITS.eventsPerCommit} events. Split it`;
  throw lineError(lines.at(-1) as number, `${what} ${fault}.`, "LIMIT_EXCEEDED");
}

function unfinished({ aggregateType, aggregateId, lines }: FileCommit, why: string): Error {
  const message = `It says that a commit of ${aggregateName(aggregateType, aggregateId)} continues, but ${why}. Restore the missing lines, or remove commitContinues.`;
  return lineError(lines.at(-1) as number, message);
}
