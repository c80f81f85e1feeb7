import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { repository } from "../files.js";

// Nothing installed in the checkout may stand in for what the package fails to bring.
const env: NodeJS.ProcessEnv = {
  ...process.env,
  NODE_PATH: undefined,
  PATH: process.env.PATH?.split(delimiter)
    .filter((dir) => !resolve(dir).startsWith(join(repository, "node_modules")))
    .join(delimiter),
  npm_config_loglevel: "error",
};

const timeout = 600_000;

/** Runs a command as a user would, and shows its output. Throws if it fails. */
export function run(cwd: string, command: string, ...args: string[]): void {
  execFileSync(command, args, { cwd, env, stdio: ["ignore", "inherit", "inherit"], timeout });
}

/** Like `run`, but returns what the command printed. If it fails, the error's message holds its stderr. */
export function outputOf(cwd: string, command: string, ...args: string[]): string {
  return execFileSync(command, args, { cwd, env, stdio: "pipe", encoding: "utf8", timeout });
}

/** The path of a tool that is installed in the checkout. */
export function tool(name: string): string {
  return join(repository, "node_modules/.bin", name);
}

/** `name@version`, as installed here, so that the programs meet the versions in the lockfile. */
export function pinned(name: string): string {
  return `${name}@${JSON.parse(readFileSync(join(repository, "node_modules", name, "package.json"), "utf8")).version}`;
}
