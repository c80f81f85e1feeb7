import { aggregateName, Codecs, checkAggregateId, checkAggregateType } from "@contrail-es/event";
import { ContrailError } from "@contrail-es/runtime";
import { Commits } from "@contrail-es/store";
import type { Command } from "commander";
import { asUsage, integer, UsageError } from "../arguments/usage.js";
import { eventPrinter, eventsOf } from "../output/events.js";
import type { CommandRun } from "../run.js";

/** `contrail history` */
export function addHistory(program: Command, run: CommandRun): void {
  program
    .command("history")
    .description("show one aggregate's events")
    .argument("<type>")
    .argument("<id>")
    .option("--from <version>", "the first version to show", integer(1))
    .option("--to <version>", "the last version to show", integer(1))
    .action(async (aggregateType: string, aggregateId: string, options: { from?: number; to?: number }) => {
      const { from = 1, to = Number.MAX_SAFE_INTEGER } = options;
      if (from > to) throw new UsageError("--from must not be greater than --to.");
      asUsage(() => checkAggregateType(aggregateType));
      asUsage(() => checkAggregateId(aggregateId));
      const commits = new Commits((await run.open()).log, new Codecs());
      const head = await commits.last({ aggregateType, aggregateId }, run.wait);
      if (!head) {
        const message = `There is no ${aggregateName(aggregateType, aggregateId)}. The aggregates command lists those there are.`;
        throw new ContrailError("INVALID_INPUT", message);
      }
      const print = eventPrinter(run);
      for await (const batch of commits.history(head, { from, to }, run.wait)) {
        await print(batch.flatMap(eventsOf).filter(({ version }) => version >= from && version <= to));
      }
    });
}
