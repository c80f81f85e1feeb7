import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

/** Runs a script of this folder under a cap on its heap, and gives the JSON that it prints. */
export async function underCap(megabytes: number, script: string, ...args: string[]) {
  const path = fileURLToPath(new URL(script, import.meta.url));
  const flags = [`--max-old-space-size=${megabytes}`, "--expose-gc"];
  const options = { timeout: 150_000, killSignal: "SIGKILL" } as const;
  const { stdout } = await promisify(execFile)(process.execPath, [...flags, path, ...args], options);
  return JSON.parse(stdout);
}
