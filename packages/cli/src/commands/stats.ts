import { Codecs, type Log } from "@contrail-es/event";
import { InFlightTracker } from "@contrail-es/runtime";
import { Commits, createStore } from "@contrail-es/store";
import type { Command } from "commander";
import { withProgress } from "../output/progress.js";
import { counted, size } from "../output/table.js";
import type { CommandRun } from "../run.js";

/** `contrail stats` */
export function addStats(program: Command, run: CommandRun): void {
  program
    .command("stats")
    .description("count the aggregates and events of each type")
    .action(async () => {
      const { log, namespace } = await run.open();
      const stats = await withProgress(run.out.stderr, (report) => {
        const watched: Log = {
          ...log,
          async *scan(range, wait) {
            for await (const entries of log.scan(range, wait)) {
              yield entries;
              report("Counting", entries.at(-1)?.sequence ?? 0, range.through ?? 0);
            }
          },
        };
        return createStore(new Commits(watched, new Codecs()), new InFlightTracker(), run.wait.timeoutMs).stats(
          run.wait,
        );
      });
      if (run.json) return run.out.json({ namespace, ...stats });
      const { events, aggregates, bytes } = stats;
      await run.out.lines([
        `${namespace}: ${counted(events, "event")} of ${counted(aggregates, "aggregate")}, ${size(bytes)}`,
      ]);
      if (events === 0) return;
      const types = Object.entries(stats.types).sort(([a], [b]) => (a < b ? -1 : 1));
      const totals = types.map(([name, of]) => [name, of.aggregates, of.events, of.commits, size(of.bytes)]);
      const kinds = types.flatMap(([name, of]) => Object.entries(of.eventTypes).map((pair) => [name, ...pair]));
      await run.out.lines([""]);
      await run.out.table(["AGGREGATE", "IDS", "EVENTS", "COMMITS", "SIZE"], totals, "");
      await run.out.lines([""]);
      await run.out.table(["AGGREGATE", "EVENT", "COUNT"], kinds, "");
    });
}
