import { resolve } from "node:path";
import { invalidInput, type Logger, loggerFrom } from "@contrail-es/runtime";
import { checkConfig } from "./config.js";

/** What `startServer` and `startCluster` both take. */
export interface LaunchOptions {
  /** The folder for the data, made if it is missing. Without it, a temporary one is used and `stop()` removes it. */
  readonly dir?: string | undefined;
  /** Whether to fsync before every acknowledgement. Defaults to true. */
  readonly sync?: boolean | undefined;
  /**
   * More nats-server configuration: users, TLS, `max_payload`, `jetstream { max_file_store: 1GB }`, `jetstream: off`.
   */
  readonly config?: string | undefined;
  /** Gets the server's log at debug level, and warnings while nats-server is installed. */
  readonly logger?: Logger | undefined;
}

/** The shared options, checked and with their defaults. */
export function launchSettings(
  { dir, sync = true, config = "", logger }: LaunchOptions,
  clustered: boolean,
): { dir: string | undefined; sync: boolean; config: string; logger: Logger } {
  if (dir !== undefined && (typeof dir !== "string" || dir === ""))
    throw invalidInput("dir", "the path of a folder", dir);
  if (typeof sync !== "boolean") throw invalidInput("sync", "true or false", sync);
  if (typeof config !== "string") throw invalidInput("config", "nats-server configuration text", config);
  checkConfig(config, clustered);
  return { dir: dir && resolve(dir), sync, config, logger: loggerFrom(logger) };
}
