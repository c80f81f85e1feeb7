import type { Command } from "commander";
import { type Fault, HistoryVerifier } from "../inspection/history-verifier.js";
import { walkLog } from "../inspection/walk-log.js";
import { withProgress } from "../output/progress.js";
import { counted } from "../output/table.js";
import type { CommandRun } from "../run.js";

/** `contrail verify` */
export function addVerify(program: Command, run: CommandRun): void {
  program
    .command("verify")
    .description("check every history in the log, and name each fault")
    .action(async () => {
      const { log, dataLosses } = await run.open();
      const through = await log.lastSequence(run.wait);
      const verifier = new HistoryVerifier(log);
      const print = (faults: Fault[]): Promise<void> => {
        run.failed = true;
        return run.json
          ? run.out.jsonLines(faults.map((fault) => ({ fault })))
          : run.out.lines(faults.map(({ message }) => message));
      };
      await withProgress(run.out.stderr, async (report, clear) => {
        for await (const steps of walkLog(log, { after: 0, through }, run.wait)) {
          const faults = steps.flatMap((step) => verifier.check(step));
          if (faults.length > 0) {
            clear();
            await print(faults);
          }
          report("Verifying", steps.at(-1)?.sequence ?? 0, through);
        }
      });
      // Reading the log has found the gaps, but cannot see what is missing past the end.
      const atTheEnd = dataLosses.filter(({ code, position }) => code === "LOG_REPLACED" || position !== undefined);
      for (const fault of atTheEnd) await print(verifier.check({ sequence: through, fault }));
      const { counts } = verifier;
      const { events, aggregates, faults, undecoded } = counts;
      const checked = `Checked ${counted(events, "event")} of ${counted(aggregates, "aggregate")}`;
      const unread =
        undecoded > 0 ? ` The data of ${counted(undecoded, "event")} is in a codec, and was not read.` : "";
      await run.result({ ok: faults === 0, ...counts }, `${checked}: ${counted(faults, "fault")}.${unread}`);
    });
}
