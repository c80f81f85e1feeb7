import {
  aborted,
  Codecs,
  Commits,
  ContrailError,
  isContrailError,
  type Log,
  type Wait,
  waitFrom,
} from "@contrail-es/event";
import { batchesOf } from "./batches.js";
import { checkedBatches } from "./check.js";
import { Comparer, checkJoins, runsOf } from "./compare.js";
import { Source } from "./source.js";
import { Writer } from "./writer.js";

/** An import reads its file twice: to check all of it, and then to write. These label a progress bar. */
export type ImportPhase = "Checking" | "Importing";

/** The options of `importFile`. */
export interface ImportOptions {
  /** Bounds each call to the log, not the whole import. */
  readonly wait: Wait;
  /** Counts bytes of the file. */
  readonly onProgress?: ((phase: ImportPhase, done: number, total: number) => void) | undefined;
}

/** Stores the events of a file that the log lacks, in the file's order, once the whole file is found to be good. */
export async function importFile(
  log: Log,
  path: string,
  { wait: { timeoutMs, signal }, onProgress }: ImportOptions,
): Promise<{ imported: number; skipped: number }> {
  const wait = waitFrom({ signal }, timeoutMs);
  const { maxBodyBytes } = log;
  const commits = new Commits(log, new Codecs());
  const comparer = new Comparer(commits, wait);
  const source = await Source.open(path);
  const passed = (phase: ImportPhase, offset: number): void => {
    onProgress?.(phase, offset, source.size);
    if (signal?.aborted) throw aborted(signal);
  };
  let writer: Writer | undefined;

  try {
    const lastSequence = await log.lastSequence(wait);
    const emptyLog = lastSequence === 0;
    const firstLines = new Set<number>();
    for await (const batch of checkedBatches(source, maxBodyBytes, emptyLog, (line) => firstLines.add(line))) {
      if (!emptyLog) {
        await comparer.each(runsOf(batch.commits), async (run) => {
          const { version } = await comparer.head(run);
          if (firstLines.has(run[0].lines[0] as number)) checkJoins(run[0], version);
        });
      }
      firstLines.clear();
      passed("Checking", batch.offset);
    }
    await source.checkUnchanged();

    comparer.agreedThrough = lastSequence;
    writer = new Writer(commits, comparer, emptyLog, wait);
    for await (const batch of batchesOf(source, maxBodyBytes)) {
      await writer.write(batch.commits);
      passed("Importing", batch.offset);
    }
    return { imported: writer.imported, skipped: writer.skipped };
  } catch (error) {
    if (!writer?.imported || !isContrailError(error)) throw error;
    const message = `${error.message} The import stopped after it had stored ${writer.imported} events, which a second run skips.`;
    throw new ContrailError(error.code, message, { cause: error });
  } finally {
    await source.close();
  }
}
