import { mkdir, mkdtemp, realpath, rename, rm } from "node:fs/promises";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "@contrail-es/runtime";
import { removeAtExit } from "../os/at-exit.js";
import { tryLock } from "../os/machine-lock.js";

const POLL_MS = 100;
const PROGRESS_MS = 10_000;
/** Longer than any install may take, so that only a process that is frozen makes a waiter give up. */
const WAIT_MS = 20 * 60_000;

/** The name of a program's file on this platform. */
export const executable = (name: string): string => (process.platform === "win32" ? `${name}.exe` : name);

/** The platform and the processor, as npm names them. */
export const platformName = (): string => `${process.platform}-${process.arch}`;

/** Where the user's cache keeps one version of nats-server. */
export function cachePath(version: string, env: NodeJS.ProcessEnv): string {
  const cache = env.XDG_CACHE_HOME || env.LOCALAPPDATA || join(homedir(), ".cache");
  return resolve(cache, "contrail", `nats-server-${version}-${platformName()}`, executable("nats-server"));
}

/** Runs `install` while no other process of this machine installs the same binary. */
export async function withInstallLock<T>(binary: string, logger: Logger, install: () => Promise<T>): Promise<T> {
  await mkdir(dirname(binary), { recursive: true });
  const name = `install ${await realpath(dirname(binary))}`;
  let release = await tryLock(name);
  const deadline = performance.now() + WAIT_MS;
  const stopReporting = reportProgress(logger, () => `Waiting for another process to install ${binary}`);
  try {
    while (!release) {
      if (performance.now() > deadline) throw new Error("another process began to install it, and has not finished.");
      await sleep(POLL_MS);
      release = await tryLock(name);
    }
  } finally {
    stopReporting();
  }
  return install().finally(release);
}

/** Lets `produce` make a file in a temporary folder, then moves it to `binary`. Nobody ever sees half a file. */
export async function installAtomically(binary: string, produce: (staging: string) => Promise<string>): Promise<void> {
  const staging = await mkdtemp(join(dirname(binary), "staging-"));
  const cancelRemoval = removeAtExit(staging);
  try {
    await rename(await produce(staging), binary);
  } finally {
    await rm(staging, { recursive: true, force: true });
    cancelRemoval();
  }
}

/** Logs what is going on every ten seconds, until the returned function is called. */
export function reportProgress(logger: Logger, describe: () => string): () => void {
  const start = performance.now();
  // A warning, since the default logger shows nothing less and a long wait should not be silent.
  const report = (): void => logger.warn(`${describe()} (${Math.round((performance.now() - start) / 1000)} s).`);
  const timer = setInterval(report, PROGRESS_MS);
  return () => clearInterval(timer);
}
