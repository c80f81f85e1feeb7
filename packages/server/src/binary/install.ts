import { ContrailError, type Logger, messageOf } from "@contrail-es/runtime";
import { cachedGoBuild, findGo, installWithGo, PINNED_VERSION, recentFailure } from "./go-install.js";
import { cachedNpmCopy, installFromNpm, NPM_VERSION } from "./npm-install.js";

/** How far to go for a server that the machine lacks. */
export interface InstallOptions {
  /** Whether Go may build one, which takes minutes. Defaults to true. */
  readonly build?: boolean;
}

/**
 * A nats-server in the user's cache: a build of its makers' source where there is one or Go can make it, else a third
 * party's copy from npm. A cached npm copy does not stop the build, so a machine moves on once it has Go.
 */
export async function installedBinary(
  logger: Logger,
  env: NodeJS.ProcessEnv,
  { build = true }: InstallOptions = {},
): Promise<string> {
  const built = await cachedGoBuild(env);
  if (built) return built;

  const go = await findGo(env);
  let goFailure = "";
  // A recent failure was logged as a warning when it happened, so it is not warned of again.
  const level = go && (await recentFailure(go, env)) ? "info" : "warn";
  if (go && !build) {
    logger[level](
      `Using a third party's copy of nats-server ${NPM_VERSION}, since a build would outlast a test's timeout. Run "npx contrail dev" once to build ${PINNED_VERSION}.`,
    );
  } else if (go) {
    try {
      return await installWithGo(go, logger, env);
    } catch (error) {
      goFailure = `Go could not build nats-server ${PINNED_VERSION}: ${messageOf(error).trim()}\n`;
      logger[level](`${goFailure}Using a third party's copy of ${NPM_VERSION} from npm instead.`);
    }
  }

  try {
    return (await cachedNpmCopy(env)) ?? (await installFromNpm(logger, env));
  } catch (cause) {
    const advice = `Put nats-server ${NPM_VERSION} or later on the PATH, or name it in NATS_SERVER_BIN.`;
    const causes = `${goFailure}npm could not install ${NPM_VERSION}: ${messageOf(cause).trim()}`;
    throw new ContrailError("UNAVAILABLE", `Could not install nats-server. ${advice}\n${causes}`, { cause });
  }
}
