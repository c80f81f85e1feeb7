import querystring from "node:querystring";
import { ContrailError } from "@contrail-es/runtime";
import type { NodeConnectionOptions } from "@nats-io/transport-node";

/** Addresses with no credentials in them, so that they are safe in a message, and the options that they implied. */
export interface Addresses extends Pick<NodeConnectionOptions, "user" | "pass" | "token" | "tls"> {
  readonly servers: string[];
}

// A comma before an @ may be part of a password, unless a scheme follows it.
const SEPARATOR = /,(?=\s*\w+:\/\/|[^@]*$)/;
const ADDRESS = /^(\w+:\/\/)?(?:(.*)@)?(.*)$/s;
// A name or an IPv6 address in brackets, with or without a port; or a bare IPv6 address.
const HOST = /^(?:(?:[^\s:/,[\]]+|\[[\da-f:.]+\])(?::\d{1,5})?\/?|[\da-f.]*:[\da-f.]*:[\da-f:.]*)$/i;

/** Parses the addresses in a caller's options. Errors never quote an address, since it may hold a password. */
export function addressesOf({ servers, port }: NodeConnectionOptions): Addresses {
  if (servers === undefined && port !== undefined) return { servers: [`127.0.0.1:${port}`] };
  const list: unknown = typeof servers === "string" ? servers.split(SEPARATOR) : servers;
  if (!Array.isArray(list) || list.length === 0) throw malformed("");
  let login = {};
  let secure = {};
  const bare = list.map((address: unknown, index) => {
    const [, scheme = "", credentials, host = ""] = (typeof address === "string" && ADDRESS.exec(address.trim())) || [];
    if (!HOST.test(host)) throw malformed(` Address ${index + 1} has no valid host and port.`);
    if (credentials) {
      const [user = "", ...pass] = credentials.split(":").map((part) => querystring.unescape(part));
      login = pass.length > 0 ? { user, pass: pass.join(":") } : { token: user };
    }
    // The client ignores the scheme, and would talk to a tls:// address in the clear if the server let it.
    if (scheme.toLowerCase() === "tls://") secure = { tls: {} };
    return scheme + host;
  });
  return { ...login, ...secure, servers: bare };
}

function malformed(detail: string): ContrailError {
  const message = `servers must be a URL such as "nats://127.0.0.1:4222", or a list of them.${detail}`;
  return new ContrailError("INVALID_INPUT", message);
}
