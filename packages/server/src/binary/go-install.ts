import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { readFile, rm, stat, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { promisify } from "node:util";
import { type Logger, messageOf } from "@contrail-es/runtime";
import { killAtExit } from "../os/at-exit.js";
import { cachePath, executable, installAtomically, reportProgress, withInstallLock } from "./cache.js";
import { versionOf } from "./version.js";

/** The version that the development server builds. */
export const PINNED_VERSION = "2.15.3";
const MODULE = `github.com/nats-io/nats-server/v2@v${PINNED_VERSION}`;
const BUILD_MS = 15 * 60_000;
const RETRY_AFTER_MS = 24 * 60 * 60_000;
const LINES_KEPT = 5;

/** The Go on the PATH, and the platform that it runs on. */
export interface GoToolchain {
  readonly version: string;
  readonly os: string;
  readonly arch: string;
}

/** The Go on the PATH, if there is one that runs. */
export async function findGo(env: NodeJS.ProcessEnv): Promise<GoToolchain | undefined> {
  try {
    // In the caller's folder, a go.mod could make Go fetch another toolchain first.
    const options = { env, cwd: tmpdir(), timeout: 30_000 };
    const { stdout } = await promisify(execFile)("go", ["env", "GOVERSION", "GOHOSTOS", "GOHOSTARCH"], options);
    const [version = "", os = "", arch = ""] = stdout.split(/\r?\n/);
    return { version, os, arch };
  } catch {
    return undefined;
  }
}

/** The build of the pinned version in the user's cache, unless it is missing or does not run. */
export async function cachedGoBuild(env: NodeJS.ProcessEnv): Promise<string | undefined> {
  const binary = cachePath(PINNED_VERSION, env);
  return (await versionOf(binary, env).catch(() => undefined)) === PINNED_VERSION ? binary : undefined;
}

/**
 * Builds nats-server from its makers' source into the user's cache, and gives its path. A failure is recorded there,
 * and a recent one is thrown again without a new attempt, so that a machine that is offline waits for Go only once.
 */
export async function installWithGo(go: GoToolchain, logger: Logger, env: NodeJS.ProcessEnv): Promise<string> {
  const binary = cachePath(PINNED_VERSION, env);
  const record = failureRecordPath(env);
  await withInstallLock(binary, logger, async () => {
    if (await cachedGoBuild(env)) return;
    const failure = await recentFailure(go, env);
    if (failure) throw new Error(failure);
    logger.warn(
      `Building nats-server ${PINNED_VERSION} with "go install ${MODULE}" into ${dirname(binary)}. This happens once, and can take a few minutes. If a timeout cuts it short, run "npx contrail dev" to finish it.`,
    );
    try {
      await installAtomically(binary, (staging) => build(staging, go, logger, env));
      await rm(record, { force: true });
    } catch (cause) {
      const message = `${messageOf(cause)}\nGo is tried again in a day, or once you delete ${record}.`;
      await writeFile(record, `${go.version}\n${message}`);
      throw new Error(message, { cause });
    }
  });
  return binary;
}

/** Why this version of Go could not build the server, if it failed within the last day. */
export async function recentFailure(go: GoToolchain, env: NodeJS.ProcessEnv): Promise<string | undefined> {
  const record = failureRecordPath(env);
  try {
    const [{ mtimeMs }, text] = await Promise.all([stat(record), readFile(record, "utf8")]);
    const [version, ...message] = text.split("\n");
    return version === go.version && Math.abs(Date.now() - mtimeMs) < RETRY_AFTER_MS ? message.join("\n") : undefined;
  } catch {
    return undefined;
  }
}

function failureRecordPath(env: NodeJS.ProcessEnv): string {
  return join(dirname(cachePath(PINNED_VERSION, env)), "build-failed.txt");
}

async function build(staging: string, go: GoToolchain, logger: Logger, env: NodeJS.ProcessEnv): Promise<string> {
  // The user's settings may be for another platform or for vendored modules. Their proxy and checksum database apply.
  const settings = { GOBIN: staging, GOOS: go.os, GOARCH: go.arch, GO111MODULE: "on", GOFLAGS: "-buildvcs=false" };
  const child = spawn("go", ["install", "-v", MODULE], {
    cwd: staging,
    env: { ...env, ...settings },
    stdio: ["ignore", "ignore", "pipe"],
  });
  killAtExit(child);

  const lines: string[] = [];
  createInterface({ input: child.stderr }).on("line", (line) => {
    logger.debug(line);
    if (lines.push(line) > LINES_KEPT) lines.shift();
  });
  const stopReporting = reportProgress(logger, () => `Still building nats-server: ${lines.at(-1) ?? "starting"}`);
  const timer = setTimeout(() => {
    lines.push(`It had not finished after ${BUILD_MS / 60_000} minutes.`);
    child.kill("SIGKILL");
  }, BUILD_MS);
  try {
    const [code, signal] = await once(child, "close");
    if (code !== 0) throw new Error(lines.join("\n") || `go ended with ${signal ?? code}.`);
  } finally {
    clearTimeout(timer);
    stopReporting();
  }

  const built = join(staging, executable("nats-server"));
  const version = await versionOf(built, env);
  if (version !== PINNED_VERSION) throw new Error(`What Go built reports the version ${version}.`);
  return built;
}
