import { readFileSync } from "node:fs";
import { Command } from "commander";
import { DEFAULT_SERVER, LOGIN_FLAGS } from "./arguments/connection-flags.js";
import { integer } from "./arguments/usage.js";
import { addAcceptLoss } from "./commands/accept-loss.js";
import { addAggregates } from "./commands/aggregates.js";
import { addCluster } from "./commands/cluster.js";
import { addConsole } from "./commands/console.js";
import { addCreate } from "./commands/create.js";
import { addDeadLetters } from "./commands/dead-letters.js";
import { addDev } from "./commands/dev.js";
import { addDoctor } from "./commands/doctor.js";
import { addDocuments } from "./commands/documents.js";
import { addEvent } from "./commands/event.js";
import { addExport } from "./commands/export.js";
import { addHistory } from "./commands/history.js";
import { addImport } from "./commands/import.js";
import { addPermissions } from "./commands/permissions.js";
import { addSchedules } from "./commands/schedules.js";
import { addStats } from "./commands/stats.js";
import { addSubscriptions } from "./commands/subscriptions.js";
import { addTail } from "./commands/tail.js";
import { addVerify } from "./commands/verify.js";
import { addWorkflows } from "./commands/workflows.js";
import { printable, withoutSecrets } from "./output/escape.js";
import { CommandRun, type Flags, type ProcessContext } from "./run.js";

/** In the order of the help. */
const COMMANDS: readonly ((program: Command, run: CommandRun) => void)[] = [
  addDev,
  addConsole,
  addStats,
  addAggregates,
  addHistory,
  addTail,
  addEvent,
  addSubscriptions,
  addDocuments,
  addWorkflows,
  addSchedules,
  addDeadLetters,
  addCluster,
  addVerify,
  addDoctor,
  addAcceptLoss,
  addExport,
  addImport,
  addCreate,
  addPermissions,
];

/**
 * The parser with all its commands, and the run that they share. A `quiet` parser throws its errors without printing
 * them.
 */
export function createProgram(context: ProcessContext, quiet: boolean): { program: Command; run: CommandRun } {
  // The source and its place in dist are equally far from the root.
  const { version } = JSON.parse(readFileSync(new URL("../../../package.json", import.meta.url), "utf8"));
  const program = new Command("contrail")
    .description("Inspect and operate a Contrail namespace. It needs none of your code.")
    .version(version)
    .exitOverride()
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({
      writeOut: (text) => context.stdout.write(text),
      writeErr: (text) => quiet || context.stderr.write(text),
      outputError: (text, write) => write(withoutSecrets(text).split("\n").map(printable).join("\n")),
    })
    .showHelpAfterError("Add --help for usage.")
    .option("-s, --server <urls>", `NATS servers, with commas between (NATS_URL, else ${DEFAULT_SERVER})`)
    .option("-n, --namespace <name>", "the namespace (CONTRAIL_NAMESPACE)")
    .option("--domain <name>", "the JetStream domain that holds the namespace (NATS_DOMAIN)")
    .option("--api-prefix <subject>", "where another account's JetStream API is imported (NATS_API_PREFIX)")
    .option("--json", "print JSON, for scripts")
    .option("--timeout <seconds>", "how long to wait for each step", integer(1, 86_400), 10);
  for (const [name, [placeholder, variable, help]] of Object.entries(LOGIN_FLAGS)) {
    program.option(`--${name} <${placeholder}>`, `${help} (${variable})`);
  }
  const run = new CommandRun(context, () => program.opts<Flags>());
  for (const add of COMMANDS) add(program, run);
  return { program, run };
}
