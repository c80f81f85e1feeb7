import { acceptDataLosses, findDataLosses, findLog } from "@contrail-es/store-jetstream";
import type { Command } from "commander";
import type { CommandRun } from "../run.js";

/** `contrail accept-loss` */
export function addAcceptLoss(program: Command, run: CommandRun): void {
  program
    .command("accept-loss")
    .description("let apps go on with a log that has lost commits")
    .option("--yes", "accept it; without this, only say what was lost")
    .action(async ({ yes = false }: { yes?: boolean }) => {
      const client = await run.connect();
      const dataLosses = await findDataLosses(client, run.wait);
      if (dataLosses.length === 0) {
        if (!(await findLog(client, run.wait))) throw await run.noSuchNamespace(client);
        return run.result({ accepted: false, losses: [] }, "No loss was found, and nothing was changed.");
      }
      if (yes) await acceptDataLosses(client, run.wait);
      run.failed = !yes;
      const losses = dataLosses.map(({ code, message }) => ({ code, message }));
      if (run.json) return run.out.json({ accepted: yes, losses });
      await run.out.lines([
        // Only the first sentence is shown, because the rest is advice to run this command.
        ...losses.map(({ message }) => `${message.split(". ")[0]}.`),
        yes
          ? "Accepted. Restart every app, and reset the views that hold what was lost."
          : "Nothing was changed. Add --yes to go on without those commits for good.",
      ]);
    });
}
