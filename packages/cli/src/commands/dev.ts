import { resolve } from "node:path";
import { browseViews } from "@contrail-es/app";
import { startServer } from "@contrail-es/server";
import { openLog } from "@contrail-es/store-jetstream";
import type { Command } from "commander";
import { type PersonalFlag, showPersonalOption } from "../arguments/personal.js";
import { port, UsageError } from "../arguments/usage.js";
import type { CommandRun } from "../run.js";
import { CONSOLE_PORT } from "./console.js";

/** `contrail dev` */
export function addDev(program: Command, run: CommandRun): void {
  program
    .command("dev")
    .description('run a NATS server and the console on loopback; the namespace defaults to "dev"')
    .option("--dir <folder>", "where the data is kept", ".contrail")
    .option("--port <port>", "the port of NATS; 0 picks a free one", port, 4222)
    .option("--console-port <port>", "the port of the console; 0 picks a free one", port, CONSOLE_PORT)
    .addOption(showPersonalOption())
    .action(async (options: { dir: string; port: number; consolePort: number } & PersonalFlag) => {
      const unused = Object.keys(program.opts()).find((flag) => !["namespace", "json", "timeout"].includes(flag));
      if (unused) throw new UsageError(`dev starts a server of its own, with no login, so it takes no --${unused}.`);
      const namespace = run.namespace("dev");
      const server = await startServer({ dir: options.dir, port: options.port, logger: run.out.logger });
      run.defer(() => server.stop());
      const client = await run.connect(namespace, { servers: server.url });
      await openLog(client, undefined, run.wait);
      const { serveConsole } = await import("../console/serve.js");
      const opened = await run.open(client);
      const views = browseViews(opened, options);
      const served = await serveConsole({ ...opened, views, port: options.consolePort });
      run.defer(() => served.close());

      const dir = resolve(options.dir);
      if (run.json) await run.out.json({ server: server.url, namespace, console: served.url, dir });
      else {
        await run.out.lines([
          `NATS       ${server.url}`,
          `Namespace  ${namespace}`,
          `Console    ${served.url}`,
          `Data       ${dir}`,
          "Press Ctrl-C to stop.",
        ]);
      }
      await run.stopped();
    });
}
