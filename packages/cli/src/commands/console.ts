import { browseViews } from "@contrail-es/app";
import type { Command } from "commander";
import { type PersonalFlag, showPersonalOption } from "../arguments/personal.js";
import { port } from "../arguments/usage.js";
import type { CommandRun } from "../run.js";

/** Where the console listens if nothing says. */
export const CONSOLE_PORT = 4280;

/** `contrail console` */
export function addConsole(program: Command, run: CommandRun): void {
  program
    .command("console")
    .description("serve the web console on loopback")
    .option("--port <port>", "its port; 0 picks a free one", port, CONSOLE_PORT)
    .addOption(showPersonalOption())
    .action(async (options: { port: number } & PersonalFlag) => {
      const opened = await run.open();
      const { serveConsole } = await import("../console/serve.js");
      const views = browseViews(opened, options);
      const served = await serveConsole({ ...opened, views, port: options.port });
      run.defer(() => served.close());
      const { namespace } = opened;
      await run.result({ namespace, console: served.url }, `The console of ${namespace} is at ${served.url}`);
      await run.stopped();
    });
}
