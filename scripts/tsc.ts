import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { repository } from "./files.js";

/** Runs the repository's compiler in `cwd`. Returns its errors, or `undefined` if it succeeded. */
export function tsc(cwd: string, args: string[]): string | undefined {
  const compiler = join(repository, "node_modules/typescript/bin/tsc");
  const { status, stdout, stderr, error } = spawnSync(process.execPath, [compiler, "--pretty", "false", ...args], {
    cwd,
    encoding: "utf8",
  });
  if (error) throw error;
  return status === 0 ? undefined : `${stdout}${stderr}`.trim() || "tsc failed and printed nothing";
}
