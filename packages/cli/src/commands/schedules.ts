import { type ScheduleStatus, schedulesOf } from "@contrail-es/app";
import type { Command } from "commander";
import { type Cell, counted } from "../output/table.js";
import type { CommandRun } from "../run.js";
import { steerSchedule } from "../steer-schedule.js";

/** `contrail schedules`, and its `show`, `pause`, `resume` and `discard` */
export function addSchedules(program: Command, run: CommandRun): void {
  const group = program
    .command("schedules")
    .description("list schedules with their next and last runs, and steer them");

  group
    .command("list", { isDefault: true })
    .description("list them (the default)")
    .action(async () => {
      const all = await schedulesOf((await run.open()).app).list(run.wait);
      if (run.json) return run.out.jsonLines(all);
      const headings = ["NAME", "CRON", "TIME ZONE", "STATE", "NEXT RUN", "LAST RUN", "OUTCOME"];
      await run.out.table(headings, all.map(rowOf), "No schedules.");
    });

  group
    .command("show")
    .description("show one in full, with its current occurrence and last error")
    .argument("<name>")
    .action(async (name: string) => {
      const control = schedulesOf((await run.open()).app).get(name);
      const status = await control.status(run.wait);
      await (run.json ? run.out.json(status) : run.out.lines(linesOf(status)));
    });

  for (const [verb, description, done] of [
    ["pause", "let no attempt begin in any process, until it is resumed", "paused"],
    ["resume", "let a paused one go on", "resumed"],
  ] as const) {
    group
      .command(verb)
      .description(description)
      .argument("<name>")
      .action(async (name: string) => {
        const { app, client } = await run.open();
        await steerSchedule(client, name, (schedule) => schedule[verb](run.wait), run.wait);
        await run.result(await schedulesOf(app).get(name).status(run.wait), `${name} is ${done}.`);
      });
  }

  group
    .command("discard")
    .description("give the current occurrence up for good, so that later ones can run")
    .argument("<name>")
    .argument("<occurrence>", "its id, as show prints it")
    .action(async (name: string, id: string) => {
      const { client } = await run.open();
      const discarded = await steerSchedule(client, name, (schedule) => schedule.discard(id, run.wait), run.wait);
      run.failed = !discarded;
      const outcome = discarded ? "is discarded" : `is not the current occurrence of ${name}, so nothing was discarded`;
      await run.result({ schedule: name, id, discarded }, `${id} ${outcome}.`);
    });
}

function rowOf({ name, cron, timeZone, state, nextRunAt, lastRun }: ScheduleStatus): Cell[] {
  return [name, cron, timeZone, state, nextRunAt?.toISOString(), lastRun?.dueAt.toISOString(), lastRun?.outcome];
}

function linesOf(status: ScheduleStatus): string[] {
  const { name, state, cron, timeZone, missed, version, processes, nextRunAt, current, lastRun, lastError } = status;
  const occurrence = ({ id, dueAt, attempts }: { id: string; dueAt: Date; attempts: number }): string =>
    `${id}, due at ${dueAt.toISOString()}, ${counted(attempts, "attempt")}`;
  const retry = current?.retryAt ? `, next at ${current.retryAt.toISOString()}` : "";
  const facts = {
    Cron: `${cron} (${timeZone})`,
    Missed: missed,
    Version: version,
    Processes: processes,
    "Next run": nextRunAt?.toISOString(),
    Current: current && `${occurrence(current)}${current.owner ? `, running in ${current.owner}` : retry}`,
    "Last run": lastRun && `${occurrence(lastRun)}, ${lastRun.outcome} at ${lastRun.endedAt.toISOString()}`,
    "Last error": lastError && `${lastError.at.toISOString()}, attempt ${lastError.attempt}: ${lastError.message}`,
  };
  return [`${name}: ${state}`, ...Object.entries(facts).map(([label, value]) => `${label.padEnd(12)}${value ?? "-"}`)];
}
