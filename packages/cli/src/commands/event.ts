import type { Command } from "commander";
import { position } from "../arguments/usage.js";
import { eventAt } from "../console/queries/causes.js";
import { detailOf } from "../console/queries/rows.js";
import { transactionAround } from "../inspection/transaction.js";
import { eventPrinter, eventsOf } from "../output/events.js";
import type { CommandRun } from "../run.js";

/** `contrail event` */
export function addEvent(program: Command, run: CommandRun): void {
  program
    .command("event")
    .description("show one event in full, and the others of its transaction")
    .argument("<position>", "as history and tail show it", position)
    .action(async (at: string) => {
      const { log } = await run.open();
      const found = await eventAt(log, at, run.wait);
      const { commit, index, event } = found;
      const { transactionId } = event;
      const around = transactionId
        ? await transactionAround(log, commit, transactionId, Infinity, run.wait)
        : undefined;
      if (around && !around.complete)
        run.reportFault(new Error("A commit beside this transaction is lost or cannot be read, so it may have more."));
      const others = (around?.commits ?? []).flatMap(eventsOf).filter((other) => other.position !== at);
      if (run.json) return run.out.json({ event: eventsOf(commit)[index], transaction: others });

      const { row, facts, data, metadata } = detailOf(found);
      const block = (title: string, value: unknown): string[] =>
        value === undefined ? [] : ["", title, ...JSON.stringify(value, null, 2).split("\n")];
      await run.out.lines([
        `${row.type} of ${row.aggregateType} ${row.aggregateId}, version ${row.version}`,
        ...Object.entries(facts).map(([label, value]) => `${label.padEnd(16)}${value}`),
        ...block("Data", data),
        ...block("Metadata", metadata),
        ...(others.length > 0 ? ["", "In the same transaction"] : []),
      ]);
      await eventPrinter(run)(others);
    });
}
