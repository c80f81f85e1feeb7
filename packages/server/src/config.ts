import { ContrailError } from "@contrail-es/runtime";
import { LOOPBACK } from "./os/ports.js";

/** How one server takes part in a cluster. */
export interface Membership {
  readonly name: string;
  readonly routePort: number;
  readonly monitorPort: number;
  /** The ports that it dials: its peers' route ports, or proxies in front of them. */
  readonly routes: readonly number[];
  /** The port that peers are told to dial, if not `routePort`. */
  readonly advertisedPort?: number;
}

/** What a server's configuration file is made from. */
export interface ServerSettings {
  readonly port: number;
  readonly sync: boolean;
  /** The caller's own configuration text. */
  readonly config: string;
  readonly membership?: Membership;
}

const RESERVED: readonly (readonly [keys: RegExp, reason: string])[] = [
  [/^(listen|host|net|port)$/, "the server listens on loopback only, at the port that it is started with"],
  [/^(https?|websocket|ws|mqtt|gateway|leaf|leafnodes|prof_port)$/, "it could open a listener off loopback"],
  [/^cluster$/, "startCluster sets up the routes"],
  [/^(store_dir|storedir)$/, "the dir option says where the data goes"],
  [/^(log_file|logfile|syslog|remote_syslog)$/, "the log goes to the logger option"],
  [/^include$/, "an included file cannot be checked, so pass its text"],
];
const RESERVED_IN_CLUSTER = /^(server_name|http_port|https_port|monitor_port)$/;
const OFF = /^["']?(false|off|no|disabled?)\b/i;

/** The text of a server's configuration file. The data folder is passed as an argument, where it needs no quoting. */
export function renderConfig({ port, sync, config, membership }: ServerSettings): string {
  checkConfig(config, membership !== undefined);
  // The caller's text is first, so that the line numbers in the server's complaints are the caller's own.
  const lines = [config, `listen: "${LOOPBACK}:${port}"`];
  // A repeated key replaces the earlier one, but keys that differ in case are both applied. So the odd
  // spelling merges this block with the caller's own `jetstream { ... }`.
  if (hasJetStream(config)) lines.push(`jetSTREAM { ${sync ? "sync_interval: always" : "enabled: true"} }`);
  if (membership) {
    const { name, routePort, monitorPort, routes, advertisedPort } = membership;
    lines.push(
      `server_name: "${name}"`,
      `http: "${LOOPBACK}:${monitorPort}"`,
      "cluster {",
      '  name: "contrail"',
      `  listen: "${LOOPBACK}:${routePort}"`,
      ...(advertisedPort ? [`  advertise: "${LOOPBACK}:${advertisedPort}"`] : []),
      `  routes: [${routes.map((route) => `"nats://${LOOPBACK}:${route}"`).join(", ")}]`,
      "}",
    );
  }
  return `${lines.join("\n")}\n`;
}

/** Refuses configuration that would take the server off loopback, or override what the options set. */
export function checkConfig(config: string, clustered: boolean): void {
  for (const [key] of entriesOf(config)) {
    const reason =
      clustered && RESERVED_IN_CLUSTER.test(key)
        ? "startCluster sets it for each node"
        : RESERVED.find(([keys]) => keys.test(key))?.[1];
    if (reason) throw new ContrailError("INVALID_INPUT", `config must not set "${key}": ${reason}.`);
  }
}

/** Tells whether the caller's configuration leaves JetStream on. */
export function hasJetStream(config: string): boolean {
  const turnsOff = (value: string): boolean =>
    value.startsWith("{")
      ? entriesOf(value).some(([key, inner]) => /^enabled?$/.test(key) && OFF.test(inner))
      : OFF.test(value);
  return !entriesOf(config).some(([key, value]) => key === "jetstream" && turnsOff(value));
}

const TOKEN = /(?:#|\/\/).*|"(?:\\.|[^"\\])*"|'[^']*'|[{}[\]\n,;]|[^\s{}[\],;:="']+(?::\/\/[^\s,;}\]]*)?/g;

/** The outermost keys, in lower case, each with its value's tokens. Judging the syntax is left to the server. */
function entriesOf(config: string): [key: string, value: string][] {
  const tokens = (config.match(TOKEN) ?? []).filter((token) => !/^(#|\/\/)/.test(token));
  const entries: [string, string][] = [];
  let entry: [string, string] | undefined;
  let depth = 0;
  for (const token of tokens) {
    const separates = /^[\n,;]$/.test(token);
    if (!entry) {
      // Braces with no key wrap the whole text, as in JSON.
      if (separates || token === "{" || token === "}") continue;
      entry = [token.replace(/^["']|["']$/g, "").toLowerCase(), ""];
      entries.push(entry);
    } else if (separates && depth === 0) {
      if (entry[1]) entry = undefined;
    } else {
      entry[1] += `${token} `;
      if (token === "{" || token === "[") depth++;
      else if ((token === "}" || token === "]") && --depth <= 0) [entry, depth] = [undefined, 0];
    }
  }
  return entries;
}
