import { readFile } from "node:fs/promises";
import type { ClientSettings, JetStreamOptions } from "@contrail-es/connection";
import { type Authenticator, credsAuthenticator, nkeyAuthenticator } from "@nats-io/transport-node";
import { UsageError } from "./usage.js";

/** The flags for logging in to NATS and for TLS, each with its placeholder, its variable and its help. */
export const LOGIN_FLAGS = {
  user: ["name", "NATS_USER", "user name"],
  password: ["text", "NATS_PASSWORD", "password"],
  token: ["text", "NATS_TOKEN", "token"],
  creds: ["file", "NATS_CREDS", "credentials file"],
  nkey: ["file", "NATS_NKEY", "file with an NKey seed"],
  tlscert: ["file", "NATS_CERT", "client certificate"],
  tlskey: ["file", "NATS_KEY", "key of the client certificate"],
  tlsca: ["file", "NATS_CA", "authority that signed the server's certificate"],
} as const;

/** Where to connect if nothing says. */
export const DEFAULT_SERVER = "nats://127.0.0.1:4222";

type Name = keyof typeof LOGIN_FLAGS;

/** The values of the flags in `LOGIN_FLAGS`, and of those that say where NATS and JetStream are. */
export type ConnectionFlags = { readonly [Flag in Name | "server" | "domain" | "apiPrefix"]?: string };

/** The variables of a process. */
export type Environment = Readonly<Record<string, string | undefined>>;

const LOGINS: readonly (readonly Name[])[] = [["user", "password"], ["token"], ["creds"], ["nkey"]];

/**
 * The client's options for these flags and variables. No error quotes a value: a secret may stand where a path should.
 */
export async function natsOptions(flags: ConnectionFlags, env: Environment): Promise<ClientSettings> {
  const value = (name: Name): string | undefined => flags[name] ?? (env[LOGIN_FLAGS[name][1]] || undefined);
  const source = (name: Name): string => (flags[name] === undefined ? LOGIN_FLAGS[name][1] : `--${name}`);
  const together = (one: Name, other: Name): void => {
    if ((value(one) === undefined) === (value(other) === undefined)) return;
    throw new UsageError(
      `Give both --${one} (${LOGIN_FLAGS[one][1]}) and --${other} (${LOGIN_FLAGS[other][1]}), or neither.`,
    );
  };
  const file = async (name: Name): Promise<string | undefined> => {
    const path = value(name);
    if (path === undefined) return undefined;
    return readFile(path, "utf8").catch((error: NodeJS.ErrnoException) => {
      throw new UsageError(`Cannot read the file that ${source(name)} names (${error.code}).`);
    });
  };

  // A login on the command line overrides any other kind in the environment.
  const byFlag = LOGINS.filter((names) => names.some((name) => flags[name] !== undefined));
  const explicit = byFlag.length > 0 || flags.server?.includes("@");
  const logins = explicit ? byFlag : LOGINS.filter((names) => names.some(value));
  if (logins.length > 1) {
    const given = logins.map((names) => source(names.find(value) ?? (names[0] as Name)));
    throw new UsageError(`${given.join(" and ")} are different ways to log in. Give one.`);
  }
  const servers = flags.server ?? (env.NATS_URL || DEFAULT_SERVER);
  const options: ClientSettings = { servers, ...jetStreamOptions(flags, env) };
  const method = logins[0]?.[0];
  if (method === "user") {
    together("user", "password");
    Object.assign(options, { user: value("user"), pass: value("password") });
  } else if (method === "token") {
    options.token = value("token");
  } else if (method) {
    options.authenticator = signer(method, (await file(method)) as string, source(method));
  }

  together("tlscert", "tlskey");
  const [cert, key, ca] = await Promise.all([file("tlscert"), file("tlskey"), file("tlsca")]);
  if (cert !== undefined || ca !== undefined) options.tls = { cert, key, ca };
  return options;
}

/** Where JetStream is. Either flag overrides both variables. */
export function jetStreamOptions({ domain, apiPrefix }: ConnectionFlags, env: Environment): JetStreamOptions {
  if (domain !== undefined || apiPrefix !== undefined) return { domain, apiPrefix };
  return { domain: env.NATS_DOMAIN || undefined, apiPrefix: env.NATS_API_PREFIX || undefined };
}

function signer(method: Name, text: string, source: string): Authenticator {
  try {
    const authenticator =
      method === "creds"
        ? credsAuthenticator(Buffer.from(text))
        : nkeyAuthenticator(Buffer.from(/^\s*(S[A-Z2-7]+)\s*$/m.exec(text)?.[1] ?? "none"));
    // It parses the text only when it is asked to sign.
    authenticator("check");
    return authenticator;
  } catch {
    throw new UsageError(`The file that ${source} names holds no ${method === "creds" ? "credentials" : "NKey seed"}.`);
  }
}
