import type { Command } from "commander";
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
    .action(async (options: { port: number }) => {
      const opened = await run.open();
      const { serveConsole } = await import("../console/serve.js");
      const served = await serveConsole({ ...opened, port: options.port });
      run.defer(() => served.close());
      const { namespace } = opened;
      await run.result({ namespace, console: served.url }, `The console of ${namespace} is at ${served.url}`);
      await run.stopped();
    });
}
