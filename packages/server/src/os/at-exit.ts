import { type ChildProcess, spawn } from "node:child_process";
import { rmSync } from "node:fs";
import type { Socket } from "node:net";

const cleanups = new Set<() => void>();

function cleanUp(): void {
  // Newest first: a server dies before its folder is removed.
  for (const cleanup of [...cleanups].reverse()) cleanup();
}

/** Kills a child if this process ends first. */
export function killAtExit(child: ChildProcess): void {
  if (child.pid === undefined) return;
  child.once(
    "exit",
    atExit(() => child.kill("SIGKILL"), 'kill -9 "$1"', String(child.pid)),
  );
}

/** Removes a temporary folder when this process ends, unless the returned function is called first. */
export function removeAtExit(dir: string): () => void {
  const remove = (): void => {
    try {
      rmSync(dir, { recursive: true, force: true, maxRetries: 3 });
    } catch {
      // A leftover temporary folder must not change how the process exits.
    }
  };
  // The pause lets the server die first, or it could write the folder back.
  return atExit(remove, 'sleep 1; rm -rf -- "$1"', dir);
}

/**
 * Runs `cleanup`, or else the shell `command`, when this process ends, unless the returned function is called first.
 * An exit listener misses death by signal, and a signal listener would change how the caller's program
 * treats that signal. So a shell also waits on a pipe from this process, which closes however it dies.
 */
export function atExit(cleanup: () => void, command: string, argument: string): () => void {
  const watchdog =
    process.platform === "win32"
      ? undefined
      : spawn("/bin/sh", ["-c", `read -r line || { ${command}; }`, "contrail-watchdog", argument], {
          stdio: ["pipe", "ignore", "ignore"],
          detached: true,
        });
  // With no shell, the exit listener is all that is left.
  watchdog?.on("error", () => {}).unref();
  (watchdog?.stdin as Socket | undefined)?.unref();

  const cancel = (): void => {
    watchdog?.kill("SIGKILL");
    cleanups.delete(run);
    if (cleanups.size === 0) process.off("exit", cleanUp);
  };
  const run = (): void => {
    cleanup();
    cancel();
  };
  if (cleanups.size === 0) process.on("exit", cleanUp);
  cleanups.add(run);
  return cancel;
}
