import { type Log, type LogEntry, type LogRange, parsePosition } from "@contrail-es/event";
import { type ContrailError, isContrailError, type StepTimeout } from "@contrail-es/runtime";
import { type Commit, parseCommit } from "@contrail-es/store";

/** One step through the log: a commit, or the fault of a gap or an unreadable commit. `sequence` is its last. */
export type LogStep =
  | { readonly sequence: number; readonly commit: Commit; readonly fault?: undefined }
  | {
      readonly sequence: number;
      readonly commit?: undefined;
      readonly fault: ContrailError;
      readonly entry?: LogEntry;
    };

/** Reads a stretch of the log in batches, and goes on past gaps and commits that cannot be read. */
export async function* walkLog(log: Log, range: LogRange, wait: StepTimeout): AsyncGenerator<LogStep[]> {
  for (let { after } = range; ; ) {
    try {
      for await (const entries of log.scan({ ...range, after }, wait)) yield entries.map(stepOf);
      return;
    } catch (fault) {
      if (!isContrailError(fault, "CORRUPT_HISTORY") || !fault.position) throw fault;
      after = parsePosition(fault.position).sequence;
      yield [{ sequence: after, fault }];
    }
  }
}

function stepOf(entry: LogEntry): LogStep {
  const { sequence } = entry;
  try {
    return { sequence, commit: parseCommit(entry) };
  } catch (fault) {
    return { sequence, fault: fault as ContrailError, entry };
  }
}
