import type { Command } from "commander";
import { withProgress } from "../progress.js";
import type { Run } from "../run.js";
import { counted } from "../table.js";
import { Verifier } from "../verifier.js";
import { walk } from "../walk.js";

/** `contrail verify` */
export function addVerify(program: Command, run: Run): void {
  program
    .command("verify")
    .description("check every history in the log, and name each fault")
    .action(async () => {
      const { log } = await run.open();
      const through = await log.lastSequence(run.wait);
      const verifier = new Verifier(log);
      await withProgress(run.out.stderr, async (report, clear) => {
        for await (const steps of walk(log, { after: 0, through }, run.wait)) {
          const faults = steps.flatMap((step) => verifier.check(step));
          if (faults.length > 0) {
            run.failed = true;
            clear();
            if (run.json) await run.out.jsonLines(faults.map((fault) => ({ fault })));
            else await run.out.lines(faults.map(({ message }) => message));
          }
          report("Verifying", steps.at(-1)?.sequence ?? 0, through);
        }
      });
      const { counts } = verifier;
      const { events, aggregates, faults, undecoded } = counts;
      const checked = `Checked ${counted(events, "event")} of ${counted(aggregates, "aggregate")}`;
      const unread =
        undecoded > 0 ? ` The data of ${counted(undecoded, "event")} is in a codec, and was not read.` : "";
      await run.result({ ok: faults === 0, ...counts }, `${checked}: ${counted(faults, "fault")}.${unread}`);
    });
}
