import {
  ContrailError,
  checkInteger,
  checkMilliseconds,
  isError,
  messageOf,
  type Wait,
  withTimeout,
} from "@contrail-es/runtime";
import { connect, errors, type NatsConnection, type NodeConnectionOptions } from "@nats-io/transport-node";
import { connectionClosed } from "../errors.js";
import { subjectRoot } from "../names.js";
import { watchSockets } from "../nats-internals/sockets.js";
import { addressesOf } from "./addresses.js";
import type { Redialler } from "./failover.js";

/** The names of the NATS client's own options. The type makes sure that none is missed. */
export const NATS_OPTIONS: readonly string[] = Object.keys({
  authenticator: 0,
  debug: 0,
  ignoreAuthErrorAbort: 0,
  ignoreClusterUpdates: 0,
  inboxPrefix: 0,
  maxPingOut: 0,
  maxReconnectAttempts: 0,
  name: 0,
  noAsyncTraces: 0,
  noEcho: 0,
  noRandomize: 0,
  pass: 0,
  pedantic: 0,
  pingInterval: 0,
  port: 0,
  reconnect: 0,
  reconnectDelayHandler: 0,
  reconnectJitter: 0,
  reconnectJitterTLS: 0,
  reconnectTimeWait: 0,
  reconnectToServer: 0,
  resolve: 0,
  servers: 0,
  timeout: 0,
  tls: 0,
  token: 0,
  user: 0,
  verbose: 0,
  waitOnFirstConnect: 0,
} satisfies Record<keyof NodeConnectionOptions, 0>);

const OLDEST_SERVER = [2, 14] as const;
const PROBE_DIAL_MS = 1_000;

/** A connection that Contrail made. */
export interface DialledConnection {
  readonly connection: NatsConnection;
  readonly redialler: Redialler;
}

/** Connects with settings fit for a service: it never stops reconnecting, and notices a dead link in seconds. */
export async function dial(options: NodeConnectionOptions, namespace: string, wait: Wait): Promise<DialledConnection> {
  checkNumbers(options);
  checkLogin(options);
  const { servers, ...login } = addressesOf(options);
  checkNoSecretLeaks({ ...options, ...login, tls: options.tls });
  const where = servers.join(", ");
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  let abandoned = false;
  let listed: string[] | undefined;
  let preferred: string | undefined;
  const settings: NodeConnectionOptions = {
    name: `contrail ${namespace}`,
    inboxPrefix: subjectRoot(namespace, "inbox"),
    maxReconnectAttempts: -1,
    reconnectTimeWait: 250,
    pingInterval: 1_000,
    maxPingOut: 3,
    timeout: Math.min(3_000, wait.timeoutMs),
    ...login,
    ...Object.fromEntries(given),
    ...(options.port === undefined ? { servers } : {}),
    // Throwing here is the only way to stop a client that has not connected yet from dialling on.
    reconnectToServer(pool, info) {
      if (abandoned) throw new Error("given up");
      listed ??= pool.map(({ listen }) => listen);
      const next = pool.find(({ listen }) => listen === preferred) ?? null;
      preferred = undefined;
      return options.reconnectToServer ? options.reconnectToServer(pool, info) : next;
    },
  };
  const redialler: Redialler = {
    async open(address) {
      const alone = { servers: [address], port: undefined, reconnectToServer: undefined, waitOnFirstConnect: false };
      const probe = { ...login, ...options, ...alone, reconnect: false, ignoreClusterUpdates: true };
      return (await dial(probe, namespace, { timeoutMs: PROBE_DIAL_MS })).connection;
    },
    prefer(address) {
      preferred = address;
    },
  };
  const sockets = watchSockets();
  const connecting = sockets.during(async () => connect(settings));
  try {
    const connection = await withTimeout(connecting, wait, () => new Error("no answer in time"));
    // The client forgets a server that fails before its first connection, and would never dial it again.
    const known = connection.getServers().map(({ listen }) => listen);
    const forgotten = listed?.filter((address) => !known.includes(address)) ?? [];
    if (forgotten.length > 0) connection.setServers([...known, ...forgotten]);
    return { connection, redialler };
  } catch (cause) {
    abandoned = true;
    sockets.destroy();
    connecting.then((late) => late.close()).catch(() => {});
    throw dialFailure(cause, where, options);
  } finally {
    connecting.then(sockets.stop, sockets.stop);
  }
}

// The client takes these unchecked, and a bad value would make it ping or dial in a tight loop.
function checkNumbers(options: NodeConnectionOptions): void {
  for (const name of ["timeout", "pingInterval"] as const) {
    if (options[name] !== undefined) checkMilliseconds(name, options[name]);
  }
  for (const name of ["reconnectTimeWait", "reconnectJitter", "reconnectJitterTLS"] as const) {
    if (options[name] !== undefined) checkMilliseconds(name, options[name], 0);
  }
  const { port, maxPingOut, maxReconnectAttempts } = options;
  if (port !== undefined) checkInteger("port", port, 1, 65_535);
  if (maxPingOut !== undefined) checkInteger("maxPingOut", maxPingOut, 1);
  if (maxReconnectAttempts !== undefined) checkInteger("maxReconnectAttempts", maxReconnectAttempts, -1);
}

// The server cannot parse a login such as a number, and the client would report that as a timeout.
function checkLogin(options: NodeConnectionOptions): void {
  for (const name of ["user", "pass", "token"] as const) {
    if (options[name] === null || ["undefined", "string", "function"].includes(typeof options[name])) continue;
    throw new ContrailError("INVALID_INPUT", `${name} must be a string.`);
  }
}

/** Refuses the options under which the client would print a secret, or quote one in an error. */
function checkNoSecretLeaks({ debug, pass, token, authenticator, tls }: NodeConnectionOptions): void {
  if (debug && (pass || token || authenticator)) {
    const message = "debug would print the credentials. Leave it out, and turn on trace in the server instead.";
    throw new ContrailError("INVALID_INPUT", message);
  }
  for (const name of ["key", "cert", "ca"] as const) {
    if (!String(tls?.[`${name}File`]).includes("-----BEGIN")) continue;
    throw new ContrailError("INVALID_INPUT", `tls.${name}File must be a path. Pass the PEM text as tls.${name}.`);
  }
}

function dialFailure(cause: unknown, where: string, { authenticator }: NodeConnectionOptions): ContrailError {
  if (cause instanceof ContrailError) return cause;
  if (cause instanceof errors.AuthorizationError || cause instanceof errors.UserAuthenticationExpiredError) {
    const message = `NATS at ${where} refused the credentials (${cause.message}). Check user and pass, token or authenticator.`;
    return new ContrailError("UNAUTHORIZED", message, { cause });
  }
  // By name, because in a test runner's sandbox Node's own TypeError is not an instance of the global one.
  if (cause instanceof errors.InvalidArgumentError || (isError(cause) && cause.name === "TypeError")) {
    return new ContrailError("INVALID_INPUT", `The options for NATS at ${where} are wrong: ${cause.message}.`, {
      cause,
    });
  }
  if (/maximum (account active )?connections/i.test(messageOf(cause))) {
    const message = `NATS at ${where} takes no more connections. Raise max_connections of the server or the account.`;
    return new ContrailError("UNAVAILABLE", message, { cause });
  }
  // The server hangs up on a login that is too long, and the client reports that as a timeout.
  const mayBeTooLong = authenticator && cause instanceof errors.TimeoutError;
  const more = mayBeTooLong ? " A JWT of more than about 3,700 characters needs a larger max_control_line there." : "";
  const message = `Cannot connect to NATS at ${where}: ${messageOf(cause)}. Check the address, and that a server runs there.${more}`;
  return new ContrailError("UNAVAILABLE", message, { cause });
}

/** Refuses anything but an open connection of the current NATS client. */
export function checkConnection(connection: unknown): asserts connection is NatsConnection {
  // The value is not quoted: it may be a URL with a password.
  const wrong = (): ContrailError =>
    new ContrailError(
      "INVALID_INPUT",
      'connection must be an awaited connection from "@nats-io/transport-node". Pass a URL as servers.',
    );
  if (typeof connection !== "object" || connection === null) throw wrong();
  if ("jetstream" in connection) {
    const message =
      'This connection comes from the old "nats" package. Pass one from "@nats-io/transport-node", or pass servers instead.';
    throw new ContrailError("INVALID_INPUT", message);
  }
  const candidate = connection as Partial<NatsConnection>;
  if (typeof candidate.publish !== "function" || typeof candidate.isClosed !== "function") {
    throw wrong();
  }
  if (candidate.isClosed()) throw connectionClosed();
}

/** Refuses a server that Contrail cannot run on. */
export function checkServer({ info }: NatsConnection): void {
  if (!info) throw new ContrailError("UNAVAILABLE", "The NATS connection is down. Wait until it has reconnected.");
  const [major = 0, minor = 0] = info.version.split(".").map(Number);
  if (major < OLDEST_SERVER[0] || (major === OLDEST_SERVER[0] && minor < OLDEST_SERVER[1])) {
    const message = `NATS server ${info.version} is too old: Contrail needs ${OLDEST_SERVER.join(".")} or later. Upgrade the server.`;
    throw new ContrailError("MISCONFIGURED", message);
  }
}
