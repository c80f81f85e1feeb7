import { checkInteger, checkOptions } from "@contrail-es/runtime";
import { findBinary } from "./binary/find-binary.js";
import type { InstallOptions } from "./binary/install.js";
import { type DevServer, startInstance } from "./instance.js";
import { type LaunchOptions, launchSettings } from "./options.js";
import { reservePort, retryingCollisions } from "./os/ports.js";

/** The options of `startServer`. */
export interface DevServerOptions extends LaunchOptions {
  /** The client port. Without it, or with 0, a free one is chosen. */
  readonly port?: number | undefined;
}

/**
 * Starts a real nats-server on loopback, for development and tests. Resolves once JetStream is ready.
 *
 * @example
 * ```ts
 * import { connect } from "contrail-es";
 * import { startServer } from "contrail-es/server";
 *
 * await using server = await startServer({ dir: ".contrail" });
 * await using app = await connect({ servers: server.url, namespace: "shop" });
 * ```
 */
export async function startServer(options: DevServerOptions = {}): Promise<DevServer> {
  return launch(options, {});
}

/** `startServer` for a caller that has seconds, not minutes: it uses a build that is there, but does not make one. */
export async function startServerWithoutBuild(options: DevServerOptions): Promise<DevServer> {
  return launch(options, { build: false });
}

async function launch(options: DevServerOptions, install: InstallOptions): Promise<DevServer> {
  checkOptions("startServer", options, ["dir", "port", "sync", "config", "logger"]);
  const { port = 0 } = options;
  checkInteger("port", port, 0, 65_535);
  const settings = launchSettings(options, false);
  const binary = await findBinary(settings.logger, process.env, install);

  if (port !== 0) return (await startInstance({ ...settings, binary, port, releasePorts() {} })).server;
  return retryingCollisions(async () => {
    const reserved = await reservePort();
    return (await startInstance({ ...settings, binary, port: reserved.port, releasePorts: reserved.release })).server;
  });
}
