import { execFile, execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { chownSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { findPostgres } from "./postgres-programs.js";

/** A real PostgreSQL on loopback, in a temporary folder. */
export interface Postgres extends AsyncDisposable {
  readonly url: string;
  /** The id of its first process, which a restart changes. */
  readonly pid: number;
  /** Shuts it down, runs `meanwhile`, and starts it again with the same data and port. */
  restart(meanwhile?: () => unknown): Promise<void>;
  /** Shuts it down and deletes its data. */
  stop(): Promise<void>;
}

interface User {
  readonly uid: number;
  readonly gid: number;
}

interface RunningServer {
  readonly pid: number;
  shutDown(): Promise<void>;
}

// The log must reach stderr whatever the machine's defaults are, since it tells when the server is ready.
const FIXED_SETTINGS = [
  "listen_addresses=127.0.0.1",
  "unix_socket_directories=",
  "log_destination=stderr",
  "logging_collector=off",
];

/**
 * Starts the machine's PostgreSQL, under any runner or none. `settings` are lines of its configuration. `launcher` is a
 * command that is given the server's command line, and becomes the server.
 */
export async function startPostgres(
  settings: readonly string[] = ["fsync=off"],
  launcher: readonly string[] = [],
): Promise<Postgres> {
  const programs = findPostgres();
  const user = serverUser();
  const port = await freePort();
  const password = randomBytes(12).toString("hex");
  const cwd = mkdtempSync(join(tmpdir(), "contrail-postgres-"));
  const stopWatchdog = startWatchdog(programs, cwd, user);
  const remove = (): void => {
    stopWatchdog();
    rmSync(cwd, { recursive: true, force: true });
  };
  const lines = [`port=${port}`, ...FIXED_SETTINGS, ...settings];
  const command = [...launcher, join(programs, "postgres"), "-D", "data", ...lines.flatMap((line) => ["-c", line])];
  const start = (): Promise<RunningServer> => serve(command, { cwd, ...user });

  let running: RunningServer;
  try {
    writeFileSync(join(cwd, "password"), password);
    if (user) for (const path of [cwd, join(cwd, "password")]) chownSync(path, user.uid, user.gid);
    const login = ["--username=postgres", "--auth=password", "--pwfile=password"];
    const flags = ["--pgdata=data", "--encoding=UTF8", "--locale=C", "--no-sync", ...login];
    await promisify(execFile)(join(programs, "initdb"), flags, { cwd, ...user });
    running = await start();
  } catch (cause) {
    remove();
    const who = user ? ", run as the user postgres," : "";
    throw new Error(`The PostgreSQL in ${programs}${who} did not start: ${(cause as Error).message}`, { cause });
  }
  const stop = (): Promise<void> => running.shutDown().finally(remove);
  return {
    url: `postgres://postgres:${password}@127.0.0.1:${port}/postgres`,
    get pid() {
      return running.pid;
    },
    async restart(meanwhile) {
      await running.shutDown();
      try {
        await meanwhile?.();
      } finally {
        running = await start();
      }
    },
    stop,
    [Symbol.asyncDispose]: stop,
  };
}

/** Resolves once the server accepts connections. */
async function serve(
  [program = "", ...flags]: readonly string[],
  options: { readonly cwd: string } & Partial<User>,
): Promise<RunningServer> {
  const server = spawn(program, flags, { ...options, stdio: ["ignore", "ignore", "pipe"] });
  const closed = new Promise<void>((resolve) => server.once("close", () => resolve()));

  await new Promise<void>((resolve, reject) => {
    let log = "";
    server.stderr.on("data", (text: Buffer) => {
      log = (log + text).slice(-4_000);
      if (log.includes("ready to accept connections")) resolve();
    });
    server.on("error", reject);
    void closed.then(() => reject(new Error(log)));
  });
  return {
    pid: server.pid as number,
    shutDown() {
      // SIGINT is PostgreSQL's fast shutdown. On SIGTERM it would wait for its clients.
      server.kill("SIGINT");
      return closed;
    },
  };
}

/**
 * Starts a shell that stops and deletes the server if this process dies in any way. Returns the function that ends the
 * shell.
 */
function startWatchdog(programs: string, folder: string, user: User | undefined): () => void {
  const script = 'read -r line; "$1/pg_ctl" stop --pgdata="$2/data" --mode=immediate; rm -rf -- "$2"';
  const shell = spawn("/bin/sh", ["-c", script, "contrail-watchdog", programs, folder], {
    ...user,
    cwd: "/",
    stdio: ["pipe", "ignore", "ignore"],
    detached: true,
  });
  return () => void shell.kill("SIGKILL");
}

/** PostgreSQL refuses to run as root, so root starts it as `postgres`. */
function serverUser(): User | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string): number => Number(execFileSync("id", [flag, "postgres"], { encoding: "utf8" }));
  try {
    return { uid: id("-u"), gid: id("-g") };
  } catch (cause) {
    throw new Error("PostgreSQL does not run as root. Add its user: useradd --system postgres", { cause });
  }
}

async function freePort(): Promise<number> {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  return port;
}
