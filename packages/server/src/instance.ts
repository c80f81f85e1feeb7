import { mkdir, mkdtemp, realpath, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ContrailError, formatValue, isContrailError, type Logger, messageOf } from "@contrail-es/runtime";
import { renderConfig, type ServerSettings } from "./config.js";
import { removeAtExit } from "./os/at-exit.js";
import { tryLock } from "./os/machine-lock.js";
import { LOOPBACK } from "./os/ports.js";
import { runServer, type ServerProcess } from "./os/server-process.js";

/** A nats-server on loopback. Its calls take effect in the order that they are made, and can be repeated. */
export interface DevServer extends AsyncDisposable {
  /** Where clients connect, such as `nats://127.0.0.1:24222`. */
  readonly url: string;
  /** The client port, which a restart keeps. */
  readonly port: number;
  /** The id of the latest process, which a restart changes. */
  readonly pid: number;
  /**
   * Shuts the server down cleanly, and removes its data if no `dir` was given.
   *
   * @example
   * ```ts
   * import { startServer } from "contrail-es/server";
   *
   * const server = await startServer();
   * await server.stop();
   * ```
   */
  stop(): Promise<void>;
  /**
   * Ends the process with SIGKILL, as a crash would, and resolves once it is gone. The data stays.
   *
   * @example
   * ```ts
   * import { startServer } from "contrail-es/server";
   *
   * const server = await startServer();
   * await server.kill();
   * await server.restart(); // It recovers from its files.
   * ```
   */
  kill(): Promise<void>;
  /**
   * Brings the server back on the same port and data. One that is running is shut down cleanly first.
   *
   * @example
   * ```ts
   * import { startServer } from "contrail-es/server";
   *
   * const server = await startServer();
   * await server.restart(); // Clients reconnect to the same server.url.
   * ```
   */
  restart(): Promise<void>;
}

/** Everything that decides how one server runs. */
export interface ServerPlan extends ServerSettings {
  readonly binary: string;
  readonly dir: string | undefined;
  readonly logger: Logger;
  /** Gives up the server's reserved ports, at `stop()` or when it fails to start. */
  readonly releasePorts: () => void;
}

/** A server that has just started. */
export interface Instance {
  readonly server: DevServer;
  /** Resolves when its first process is gone, with an error that quotes its last log lines. */
  readonly exited: Promise<ContrailError>;
}

/** Starts one server, alone or as a node of a cluster, and looks after its folder across restarts. */
export async function startInstance(plan: ServerPlan): Promise<Instance> {
  const temporary = plan.dir === undefined;
  const dir = plan.dir ?? (await mkdtemp(join(tmpdir(), "contrail-")).catch(rejectDir(tmpdir())));
  const cancelRemoval = temporary ? removeAtExit(dir) : undefined;
  let removed = false;
  const release = async (): Promise<void> => {
    plan.releasePorts();
    if (!temporary) return;
    removed = true;
    await rm(dir, { recursive: true, force: true, maxRetries: 3 });
    cancelRemoval?.();
  };

  let current = await runIn(dir, plan).catch(async (error: unknown) => {
    await release();
    throw error;
  });

  let last: Promise<unknown> = Promise.resolve();
  const serialized = (step: () => Promise<void>) => (): Promise<void> => {
    const result = last.then(step);
    last = result.catch(() => {});
    return result;
  };
  const stop = serialized(async () => {
    await current.end("SIGINT");
    await release();
  });
  const server: DevServer = {
    url: `nats://${LOOPBACK}:${plan.port}`,
    port: plan.port,
    get pid() {
      return current.pid;
    },
    stop,
    kill: serialized(() => current.end("SIGKILL")),
    restart: serialized(async () => {
      if (removed) {
        throw new ContrailError("CLOSED", "stop() removed this server's temporary data. Give it a dir, or use kill().");
      }
      await current.end("SIGINT");
      current = await runIn(dir, plan);
    }),
    [Symbol.asyncDispose]: stop,
  };
  return { server, exited: current.exited };
}

/** Runs a process that has the folder to itself for as long as it lives. */
async function runIn(dir: string, plan: ServerPlan): Promise<ServerProcess> {
  await mkdir(dir, { recursive: true }).catch(rejectDir(dir));
  const release = await tryLock(`dir ${await realpath(dir).catch(rejectDir(dir))}`);
  if (!release) {
    const advice = "Two servers would corrupt its data: stop the other, or choose another dir.";
    throw new ContrailError("UNAVAILABLE", `Another server is using ${formatValue(dir)}. ${advice}`);
  }
  try {
    const file = join(dir, "contrail-server.conf");
    // The caller's configuration may hold passwords.
    await writeFile(file, renderConfig(plan), { mode: 0o600 }).catch(rejectDir(dir));
    // Arguments outrank the file, so nothing in it can move the listener.
    const args = ["--config", file, "--addr", LOOPBACK, "--port", String(plan.port), "--store_dir", dir];
    const running = await runServer(plan.binary, args, plan.logger);
    void running.exited.then(release);
    return running;
  } catch (error) {
    release();
    if (isContrailError(error)) throw error;
    throw new ContrailError("UNAVAILABLE", `nats-server did not start: ${messageOf(error)}.`, { cause: error });
  }
}

function rejectDir(dir: string): (cause: unknown) => never {
  return (cause) => {
    const message = `Cannot keep data in ${formatValue(dir)} (${messageOf(cause)}). Choose a dir that you can write to.`;
    throw new ContrailError("INVALID_INPUT", message, { cause });
  };
}
