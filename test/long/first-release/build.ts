import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, rename, rm } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { repository } from "../../../scripts/files.js";

const COMMIT = "8caf73a";
const run = promisify(execFile);

/** The folder of a built checkout of the first release: `FIRST_RELEASE_DIR`, or else one that is built once from git. */
export async function firstReleaseFolder(): Promise<string> {
  if (process.env.FIRST_RELEASE_DIR) return process.env.FIRST_RELEASE_DIR;
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "contrail");
  const folder = join(cache, `release-${COMMIT}`);
  if (existsSync(folder)) return folder;
  await mkdir(cache, { recursive: true });
  const cwd = await mkdtemp(`${folder}-`);
  try {
    await run("git", ["archive", "--output", join(cwd, "source.tar"), COMMIT], { cwd: repository });
    await run("tar", ["-xf", "source.tar"], { cwd });
    // Installing builds it too.
    await run("npx", ["-y", "pnpm@10", "install", "--frozen-lockfile", "--prefer-offline"], { cwd });
    await rename(cwd, folder);
  } finally {
    await rm(cwd, { recursive: true, force: true });
  }
  return folder;
}
