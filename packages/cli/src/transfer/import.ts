import { Codecs, type Log } from "@contrail-es/event";
import { abortError, ContrailError, isContrailError, type StepTimeout, waitFrom } from "@contrail-es/runtime";
import { Commits, NO_HEAD } from "@contrail-es/store";
import type { BulkAppender } from "@contrail-es/store-jetstream";
import { batchesOf } from "./reading/batches.js";
import { checkedBatches } from "./reading/check.js";
import { readAhead } from "./reading/read-ahead.js";
import { SourceFile } from "./reading/source-file.js";
import { checkNoVersionGap, HistoryComparer, runsOf } from "./storing/compare.js";
import { StoredPrefix } from "./storing/stored-prefix.js";
import { ImportWriter } from "./storing/writer.js";

const MAX_PAST_STORED_END = 10_000;

/** An import reads its file twice: to check all of it, and then to write. These label a progress bar. */
export type ImportPhase = "Checking" | "Importing";

/** A log to import into. */
export interface ImportLog extends Log {
  readonly bulk: BulkAppender;
}

/** A log that does not exist yet. It is created only for a good file, so that a bad one leaves no empty namespace. */
export interface NewLog {
  /** What the log is expected to allow. */
  readonly maxBodyBytes: number;
  create(): Promise<ImportLog>;
}

/** The options of `importFile`. */
export interface ImportOptions {
  /** Bounds each call to the log, not the whole import. */
  readonly wait: StepTimeout;
  /** Counts bytes of the file. */
  readonly onProgress?: ((phase: ImportPhase, done: number, total: number) => void) | undefined;
}

/** Stores the events of a file that the log lacks, in the file's order, once the whole file is found to be good. */
export async function importFile(
  target: ImportLog | NewLog,
  path: string,
  { wait: { timeoutMs, signal }, onProgress }: ImportOptions,
): Promise<{ imported: number; skipped: number }> {
  const wait = waitFrom({ signal }, timeoutMs);
  const source = await SourceFile.open(path);
  const reportProgress = (phase: ImportPhase, offset: number): void => {
    onProgress?.(phase, offset, source.size);
    if (signal?.aborted) throw abortError(signal);
  };
  const reportChecked = (offset: number): void => reportProgress("Checking", offset);
  let prefix: StoredPrefix | undefined;
  let writer: ImportWriter | undefined;

  try {
    const isNew = "create" in target;
    if (isNew) {
      for await (const { offset } of checkedBatches(source, target.maxBodyBytes, true)) reportChecked(offset);
      await source.checkUnchanged();
    }
    const log = isNew ? await target.create() : target;
    const { maxBodyBytes } = log;
    const commits = new Commits(log, new Codecs());
    const comparer = new HistoryComparer(commits, wait);
    const lastSequence = await log.lastSequence(wait);
    prefix = new StoredPrefix(commits, lastSequence, wait);
    // A new log may turn out to allow less than was expected, or someone else may have written to it already.
    if (!isNew || lastSequence > 0 || maxBodyBytes < target.maxBodyBytes) {
      await checkAgainstLog(source, maxBodyBytes, prefix, comparer, reportChecked);
      if (!prefix.ended) return { imported: 0, skipped: prefix.events };
    }

    comparer.agreedThrough = lastSequence;
    writer = new ImportWriter(commits, log.bulk, comparer, prefix.isWholeLog ? lastSequence : undefined, wait);
    let toSkip = prefix.commits;
    for await (const batch of readAhead(batchesOf(source, maxBodyBytes))) {
      await writer.write(batch.commits.slice(toSkip));
      toSkip = Math.max(0, toSkip - batch.commits.length);
      reportProgress("Importing", batch.offset);
    }
    return { imported: writer.imported, skipped: prefix.events + writer.skipped };
  } catch (error) {
    if (!writer?.imported || !isContrailError(error)) throw error;
    const message = `${error.message} The import stopped after it had stored ${writer.imported} events, which a second run skips.`;
    throw new ContrailError(error.code, message, { cause: error });
  } finally {
    await Promise.all([prefix?.close(), source.close()]);
  }
}

/** Checks the whole file, and that each of its histories agrees with the log and joins on to it. */
async function checkAgainstLog(
  source: SourceFile,
  maxBodyBytes: number,
  prefix: StoredPrefix,
  comparer: HistoryComparer,
  onChecked: (offset: number) => void,
): Promise<void> {
  const firstLines = new Set<number>();
  // Aggregates for which the file has passed the end of the stored history, so that nothing is left to compare.
  const pastStoredEnd = new Set<string>();
  const emptyLog = prefix.lastSequence === 0;
  for await (const batch of checkedBatches(source, maxBodyBytes, emptyLog, (line) => firstLines.add(line))) {
    const rest = await prefix.rest(batch.commits);
    const { isWholeLog } = prefix;
    if (pastStoredEnd.size > MAX_PAST_STORED_END) pastStoredEnd.clear();
    await comparer.each(runsOf(rest), async (run, key) => {
      if (pastStoredEnd.has(key)) return;
      const { version } = isWholeLog ? NO_HEAD : await comparer.head(run);
      if (firstLines.has(run[0].lines[0] as number)) checkNoVersionGap(run[0], version);
      if (!isWholeLog && run.some((commit) => commit.firstVersion > version)) pastStoredEnd.add(key);
    });
    firstLines.clear();
    onChecked(batch.offset);
  }
  await source.checkUnchanged();
}
