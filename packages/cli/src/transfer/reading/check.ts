import { aggregateKey, aggregateName } from "@contrail-es/event";
import { DEFAULT_MAX_BODY_BYTES, type EventAddress } from "@contrail-es/store";
import { lineError } from "../format/line-error.js";
import { type Batch, batchesOf } from "./batches.js";
import { SourceFile } from "./source-file.js";
import { VersionTable } from "./version-table.js";

/** The options of `checkFile`. */
export interface CheckOptions {
  /** The size of the largest commit that the log will take. */
  readonly maxBodyBytes?: number | undefined;
  /** Says that the log will be empty, so that each history must start at version 1. */
  readonly emptyLog?: boolean | undefined;
  /** Counts bytes of the file. */
  readonly onProgress?: ((done: number, total: number) => void) | undefined;
}

/** Finds all that can be wrong with a file without looking at a log, and throws for the first bad line. */
export async function checkFile(path: string, options: CheckOptions = {}): Promise<{ events: number }> {
  const { maxBodyBytes = DEFAULT_MAX_BODY_BYTES, emptyLog = false, onProgress } = options;
  const source = await SourceFile.open(path);
  try {
    let events = 0;
    for await (const { commits, offset } of checkedBatches(source, maxBodyBytes, emptyLog)) {
      for (const commit of commits) events += commit.events.length;
      onProgress?.(offset, source.size);
    }
    return { events };
  } finally {
    await source.close();
  }
}

/** A file's commits, checked for versions that follow one another. `onStart` sees each aggregate's first line. */
export function checkedBatches(
  source: SourceFile,
  maxBodyBytes: number,
  emptyLog: boolean,
  onStart?: (line: number) => void,
): AsyncGenerator<Batch> {
  const versions = new VersionTable();
  return batchesOf(source, maxBodyBytes, (line, number) => {
    const { aggregateType, aggregateId, version } = line;
    const before = versions.swap(aggregateKey(aggregateType, aggregateId), version);
    if (before === 0) onStart?.(number);
    if (version === before + 1 || (before === 0 && !emptyLog)) return;
    if (before === 0) throw missingStartError(line, version, 0, number);
    const advice = version > before ? "Restore the missing lines" : "Remove the repeat, or put the lines in order";
    const message = `Version ${version} of ${aggregateName(aggregateType, aggregateId)} follows version ${before}, and must be ${before + 1}. ${advice}.`;
    throw lineError(number, message);
  });
}

/** The error for a history that starts later in the file than it ends in the log. */
export function missingStartError(at: EventAddress, version: number, storedVersion: number, line: number): Error {
  const stored = storedVersion === 0 ? "none of its events" : `it only up to version ${storedVersion}`;
  const message = `${aggregateName(at.aggregateType, at.aggregateId)} starts here at version ${version}, but the log has ${stored}. Versions count from 1 with no gaps: import the earlier events first.`;
  return lineError(line, message);
}
