import { isContrailError, messageOf, sharedController } from "@contrail-es/runtime";
import { CommanderError } from "commander";
import { UsageError } from "./arguments/usage.js";
import { safeJson, withoutSecrets } from "./output/escape.js";
import { createProgram } from "./program.js";
import type { CommandRun, ProcessContext } from "./run.js";

const EXIT = { fine: 0, failed: 1, usage: 2 } as const;

/** Runs the command in `argv`, which holds only the arguments, and gives its exit code. */
export async function main(argv: readonly string[], context: ProcessContext): Promise<number> {
  const { stdout, stderr, signal } = context;
  const stop = sharedController();
  const interrupt = (): void => stop.abort();
  let stdoutError: NodeJS.ErrnoException | undefined;
  // These listeners are never removed, since a write can fail after the command has ended.
  stderr.on("error", () => {});
  stdout.on("error", (error) => {
    stdoutError ??= error;
    stop.abort();
  });
  if (signal.aborted) interrupt();
  signal.addEventListener("abort", interrupt);

  // The flag is read here, because the parser may fail before it gets to the flag.
  const json = argv.find((word) => word === "--json" || word === "--") === "--json";
  const { program, run } = createProgram({ ...context, signal: stop.signal }, json);
  try {
    await program.parseAsync(argv, { from: "user" });
    if (stdoutError) throw stdoutError;
  } catch (error) {
    if (error instanceof CommanderError) {
      if (error.exitCode === 0) return EXIT.fine;
      if (json) run.out.note(safeJson({ error: { code: "INVALID_INPUT", message: parserMessage(error) } }));
      return EXIT.usage;
    }
    const cause = stdoutError ?? stdout.errored ?? error;
    // A program that closes the pipe early, as `head` does, is no failure.
    if ((cause as NodeJS.ErrnoException).code !== "EPIPE") return reportError(run, cause, signal.aborted);
  } finally {
    signal.removeEventListener("abort", interrupt);
    await run.close();
  }
  return run.failed ? EXIT.failed : EXIT.fine;
}

function parserMessage({ code, message }: CommanderError): string {
  if (code === "commander.help") return "Name a command. Add --help to list them.";
  return withoutSecrets(message.replace(/^error: /, "").replaceAll("\n", " "));
}

function reportError(run: CommandRun, error: unknown, interrupted: boolean): number {
  const isUsage = error instanceof UsageError;
  const message = interrupted ? "Interrupted before the end." : withoutSecrets(messageOf(error));
  const known = isContrailError(error) ? error.code : undefined;
  const code = interrupted ? "ABORTED" : isUsage ? "INVALID_INPUT" : known;
  run.out.note(run.json ? safeJson({ error: { code, message } }) : `contrail: ${message}`);
  return isUsage ? EXIT.usage : EXIT.failed;
}
