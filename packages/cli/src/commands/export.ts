import type { WriteStream } from "node:tty";
import type { Command } from "commander";
import { type ReportProgress, withProgress } from "../output/progress.js";
import { counted } from "../output/table.js";
import type { CommandRun } from "../run.js";

/** `contrail export` */
export function addExport(program: Command, run: CommandRun): void {
  program
    .command("export")
    .description("write every event to standard output, as JSON Lines")
    .action(async () => {
      const { log, dataLosses } = await run.open();
      run.failed = dataLosses.length > 0;
      const { exportLog } = await import("../transfer/index.js");
      const { stdout, stderr } = run.out;
      const write = (report?: ReportProgress): Promise<{ events: number }> =>
        exportLog(log, stdout, { wait: run.wait, onProgress: (done, total) => report?.("Exporting", done, total) });
      // A bar would be drawn over the events.
      const { events } = await ((stdout as WriteStream).isTTY ? write() : withProgress(stderr, write));
      if ((stderr as WriteStream).isTTY) run.out.note(`Exported ${counted(events, "event")}.`);
    });
}
