import { aggregateKey, aggregateName } from "@contrail-es/event";
import type { EventAddress } from "@contrail-es/store";
import { lineError } from "../format/line-error.js";
import { type Batch, batchesOf } from "./batches.js";
import type { SourceFile } from "./source-file.js";
import { VersionTable } from "./version-table.js";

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
