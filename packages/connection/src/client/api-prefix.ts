import { ContrailError, invalidInput } from "@contrail-es/runtime";

/** Where JetStream is, if it is not that of the server and account that the client is connected to. */
export interface JetStreamOptions {
  /** The JetStream domain that holds the namespace, such as the hub's when you connect to a leaf node. */
  readonly domain?: string | undefined;
  /** The subject under which your account imports another account's JetStream API, in place of `$JS.API`. */
  readonly apiPrefix?: string | undefined;
}

/** Where the JetStream API of the connected server is. */
export const DEFAULT_API_PREFIX = "$JS.API";

// Printable ASCII without what would end a token, match other subjects, or end a quoted string in a configuration.
const TOKEN = /^(?:(?![.*>"\\])[!-~])+$/;

/** The subject of the JetStream API in a domain. */
export function domainPrefix(domain: string): string {
  return `$JS.${domain}.API`;
}

/** The JetStream domain in a server's or a stream's info, which the NATS client's types leave out. */
export function domainOf(info: object | undefined): string | undefined {
  return (info as { domain?: string } | undefined)?.domain;
}

/** Checks the options, and gives the subject of the JetStream API, without the final dot. */
export function apiPrefixFrom({ domain, apiPrefix }: JetStreamOptions): string {
  if (domain !== undefined && apiPrefix !== undefined) {
    throw new ContrailError("INVALID_INPUT", "domain and apiPrefix both say where JetStream is. Give one.");
  }
  if (domain !== undefined) {
    if (typeof domain === "string" && TOKEN.test(domain)) return domainPrefix(domain);
    throw invalidInput("domain", "a name without dots, spaces, quotes or wildcards", domain);
  }
  if (apiPrefix === undefined) return DEFAULT_API_PREFIX;
  const prefix = typeof apiPrefix === "string" ? apiPrefix.replace(/\.$/, "") : "";
  if (prefix.split(".").every((token) => TOKEN.test(token))) return prefix;
  throw invalidInput("apiPrefix", "a subject without spaces, quotes or wildcards", apiPrefix);
}
