import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { ContrailError, type Logger } from "@contrail-es/runtime";
import { killAtExit } from "./at-exit.js";
import { isPortTaken } from "./ports.js";

// Generous, since a server checks its whole store after a crash before it listens.
const START_MS = 60_000;
const SHUTDOWN_MS = 10_000;
const LINES_KEPT = 5;

/** One run of nats-server. */
export interface ServerProcess {
  readonly pid: number;
  /** Resolves once the process is gone, with an error that quotes its last log lines. */
  readonly exited: Promise<ContrailError>;
  /** Sends a signal and waits for the exit. A process that lingers is killed. */
  end(signal: "SIGINT" | "SIGKILL"): Promise<void>;
}

/** Runs nats-server, and resolves once it accepts clients, which it does only after JetStream has opened its store. */
export async function runServer(binary: string, args: readonly string[], logger: Logger): Promise<ServerProcess> {
  // In a process group of its own, Ctrl-C leaves the server up while the caller's program shuts down.
  const child = spawn(binary, args, { stdio: ["ignore", "ignore", "pipe"], detached: process.platform !== "win32" });
  killAtExit(child);

  const lastLines: string[] = [];
  const ready = new Promise<"ready">((resolve) => {
    createInterface({ input: child.stderr }).on("line", (line) => {
      logger.debug(line, { pid: child.pid });
      if (line.endsWith("[INF] Server is ready")) resolve("ready");
      if (/\[(INF|DBG|TRC)\]/.test(line) || !line.trim()) return;
      if (lastLines.push(line.replace(/^.*?\[(WRN|ERR|FTL)\] /, "")) > LINES_KEPT) lastLines.shift();
    });
  });
  const exited = new Promise<ContrailError>((resolve) => {
    child.on("error", (error) => lastLines.push(error.message));
    child.once("close", (code, signal) =>
      resolve(startError(lastLines.join("\n") || `it ended with ${signal ?? code}`)),
    );
  });
  const end = async (signal: NodeJS.Signals): Promise<void> => {
    child.kill(signal);
    const timer = setTimeout(() => child.kill("SIGKILL"), SHUTDOWN_MS);
    await exited;
    clearTimeout(timer);
  };

  const timer = setTimeout(() => {
    lastLines.push(`it was not ready after ${START_MS / 1000} seconds`);
    child.kill("SIGKILL");
  }, START_MS);
  const outcome = await Promise.race([ready, exited]);
  clearTimeout(timer);
  if (outcome !== "ready") throw outcome;
  return { pid: child.pid as number, exited, end };
}

function startError(output: string): ContrailError {
  // The server reports faults in its configuration before it has a log, under its own name.
  if (/^nats-server: /m.test(output)) {
    return new ContrailError("INVALID_INPUT", `nats-server refused its configuration. Correct config: ${output}`);
  }
  const advice = isPortTaken(output) ? " Stop what uses the port, or choose another." : "";
  return new ContrailError("UNAVAILABLE", `nats-server did not start: ${output}.${advice}`);
}
