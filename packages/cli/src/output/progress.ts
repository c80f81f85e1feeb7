import type { Writable } from "node:stream";
import type { WriteStream } from "node:tty";
import { SingleBar } from "cli-progress";

/** Tells how far one phase of the work is. */
export type ReportProgress = (phase: string, done: number, total: number) => void;

/**
 * Runs `work` under a progress bar, which shows only on a terminal and is gone afterwards. Call `clear` before
 * printing.
 */
export async function withProgress<T>(
  stderr: Writable,
  work: (report: ReportProgress, clear: () => void) => Promise<T>,
): Promise<T> {
  if (!(stderr as WriteStream).isTTY)
    return work(
      () => {},
      () => {},
    );
  const bar = new SingleBar({
    stream: stderr,
    format: "{phase} [{bar}] {percentage}%, {eta_formatted} left",
    barsize: 30,
    clearOnComplete: true,
    // Cuts a long line, where the default would change a mode of the terminal that a kill leaves changed.
    linewrap: true,
    gracefulExit: false,
  });
  let current: string | undefined;
  const clear = (): void => {
    bar.stop();
    current = undefined;
  };
  try {
    return await work((phase, done, total) => {
      if (phase !== current) {
        bar.stop();
        bar.start(total, done, { phase });
        current = phase;
      }
      bar.setTotal(total);
      bar.update(done);
    }, clear);
  } finally {
    bar.stop();
  }
}
