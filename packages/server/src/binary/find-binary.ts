import { existsSync } from "node:fs";
import { delimiter, resolve } from "node:path";
import { ContrailError, formatValue, type Logger, loggerFrom, messageOf } from "@contrail-es/runtime";
import { executable } from "./cache.js";
import { type InstallOptions, installedBinary } from "./install.js";
import { versionOf } from "./version.js";

const found = new Map<string, Promise<string>>();

/** The path of a nats-server that is recent enough: `NATS_SERVER_BIN`, else one on the PATH, else a cached install. */
export function findBinary(
  logger: Logger = loggerFrom(),
  env: NodeJS.ProcessEnv = process.env,
  options: InstallOptions = {},
): Promise<string> {
  const key = JSON.stringify([env.NATS_SERVER_BIN, env.PATH, env.XDG_CACHE_HOME, options.build]);
  let binary = found.get(key);
  if (!binary) {
    binary = search(logger, env, options);
    found.set(key, binary);
    binary.catch(() => found.delete(key));
  }
  return binary;
}

async function search(logger: Logger, env: NodeJS.ProcessEnv, options: InstallOptions): Promise<string> {
  if (env.NATS_SERVER_BIN) {
    const named = env.NATS_SERVER_BIN;
    const problem = await whyUnusable(named, env);
    if (!problem) return named;
    const advice = "Point it at nats-server 2.14.0 or later, or unset it.";
    throw new ContrailError("INVALID_INPUT", `NATS_SERVER_BIN is ${formatValue(named)}, which ${problem}. ${advice}`);
  }
  for (const folder of (env.PATH ?? "").split(delimiter).filter(Boolean)) {
    const candidate = resolve(folder, executable("nats-server"));
    if (!existsSync(candidate)) continue;
    const problem = await whyUnusable(candidate, env);
    if (!problem) return candidate;
    logger.info(`Passing over ${candidate}, which ${problem}.`);
  }
  return installedBinary(logger, env, options);
}

async function whyUnusable(binary: string, env: NodeJS.ProcessEnv): Promise<string | undefined> {
  try {
    const version = await versionOf(binary, env);
    if (!version) return "is not a nats-server";
    const [major = 0, minor = 0] = version.split(".").map((part) => Number.parseInt(part, 10));
    return major > 2 || (major === 2 && minor >= 14) ? undefined : `is too old (${version})`;
  } catch (error) {
    return `does not run (${messageOf(error).trim()})`;
  }
}
