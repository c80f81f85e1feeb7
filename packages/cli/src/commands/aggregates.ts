import { aggregateKey } from "@contrail-es/event";
import { isReadGuard } from "@contrail-es/store";
import type { Command } from "commander";
import { walkLog } from "../inspection/walk-log.js";
import { withProgress } from "../output/progress.js";
import type { CommandRun } from "../run.js";

interface Listed {
  readonly aggregateType: string;
  readonly aggregateId: string;
  readonly version: number;
  readonly time: string | undefined;
}

/** `contrail aggregates` */
export function addAggregates(program: Command, run: CommandRun): void {
  program
    .command("aggregates")
    .description("list the aggregates, oldest first, each with its version")
    .argument("[type]", "only those of this type")
    .action(async (type: string | undefined) => {
      const { log } = await run.open();
      const through = await log.lastSequence(run.wait);
      const found = new Map<string, Listed>();
      await withProgress(run.out.stderr, async (report, clear) => {
        for await (const steps of walkLog(log, { after: 0, through }, run.wait)) {
          for (const { commit, fault } of steps) {
            if (fault) {
              clear();
              run.reportFault(fault);
            } else if ((type === undefined || commit.aggregateType === type) && !isReadGuard(commit)) {
              const { aggregateType, aggregateId, version, events } = commit;
              const time = events.at(-1)?.time;
              found.set(aggregateKey(aggregateType, aggregateId), { aggregateType, aggregateId, version, time });
            }
          }
          report("Reading", steps.at(-1)?.sequence ?? 0, through);
        }
      });
      const listed = [...found.values()];
      if (run.json) return run.out.jsonLines(listed);
      const rows = listed.map((one) => [one.aggregateType, one.aggregateId, one.version, one.time]);
      const empty = type === undefined ? "No aggregates." : `No aggregates of type ${type}. stats lists the types.`;
      await run.out.table(["AGGREGATE", "ID", "VERSION", "LAST EVENT"], rows, empty);
    });
}
