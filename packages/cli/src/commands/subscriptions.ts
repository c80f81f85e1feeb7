import { type Command, Option } from "commander";
import { integer, position, time, UsageError } from "../arguments/usage.js";
import type { CommandRun } from "../run.js";

/** `contrail subscriptions`, and its `pause`, `resume` and `reset` */
export function addSubscriptions(program: Command, run: CommandRun): void {
  const group = program
    .command("subscriptions")
    .description("list subscriptions and views with their lag, and steer them");

  group
    .command("list", { isDefault: true })
    .description("list them (the default)")
    .action(async () => {
      const all = await (await run.open()).app.subscriptions.list(run.wait);
      if (run.json) return run.out.jsonLines(all);
      const rows = all.map((one) => [
        one.name,
        one.kind,
        one.state,
        one.lag,
        one.position,
        one.owner,
        one.lastError?.message,
      ]);
      await run.out.table(
        ["NAME", "KIND", "STATE", "LAG", "POSITION", "OWNER", "LAST ERROR"],
        rows,
        "No subscriptions or views.",
      );
    });

  group
    .command("pause")
    .description("halt one in every process, until it is resumed")
    .argument("<name>")
    .action(async (name: string) => {
      const control = (await run.open()).app.subscriptions.get(name);
      await control.pause(run.wait);
      await run.result(await control.status(run.wait), `${name} is paused.`);
    });

  group
    .command("resume")
    .description("let a paused one go on")
    .argument("<name>")
    .option(
      "--rollback-to <version>",
      "let this older version take over, and pass over a newer one's events",
      integer(1),
    )
    .action(async (name: string, { rollbackTo }: { rollbackTo?: number }) => {
      const control = (await run.open()).app.subscriptions.get(name);
      await control.resume({ ...run.wait, rollbackTo });
      await run.result(await control.status(run.wait), `${name} is resumed.`);
    });

  group
    .command("reset")
    .description("move one back or forward; its handlers then run again, or skip events")
    .argument("<name>")
    .addOption(
      new Option("--to <end>", "an end of the log, or where a workflow first started").choices([
        "beginning",
        "now",
        "first-start",
      ]),
    )
    .option("--after <position>", "just after this position", position)
    .option("--since <time>", "the first event of this time or later", time)
    .action(
      async (
        name: string,
        { to, after, since }: { to?: "beginning" | "now" | "first-start"; after?: string; since?: Date },
      ) => {
        // No default: handlers that run again from the beginning may send every mail again.
        const [place, ...more] = [to, after ? { after } : undefined, since && { since }].filter(
          (one) => one !== undefined,
        );
        if (!place || more.length > 0) throw new UsageError("Say where to, with one of --to, --after and --since.");
        const control = (await run.open()).app.subscriptions.get(name);
        if (place === "first-start" && (await control.status(run.wait)).kind !== "workflow")
          throw new UsageError(`${name} is no workflow, and only a workflow keeps where it first started.`);
        await control.reset(place, run.wait);
        await run.result(await control.status(run.wait), `${name} is reset.`);
      },
    );
}
