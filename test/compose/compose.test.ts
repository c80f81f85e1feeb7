import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { jetstreamManager } from "@nats-io/jetstream";
import { connect as connectNats } from "@nats-io/transport-node";
import { connect } from "contrail-es";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { parse } from "yaml";
import { PINNED_VERSION } from "../../packages/server/src/binary/go-install.js";
import { findBinary } from "../../packages/server/src/index.js";
import { killAtExit } from "../../packages/server/src/os/at-exit.js";
import { reservePort } from "../../packages/server/src/os/ports.js";
import { Account } from "../support/account.js";

const root = fileURLToPath(new URL("../..", import.meta.url));
const compose = parse(readFileSync(join(root, "docker-compose.yml"), "utf8"), { merge: true });
const names = Object.keys(compose.services);
const portOf = (address) => address.split(":").at(-1);

/** The file on the host that a service's `--config` is mounted from. */
function configOf({ command, volumes }) {
  const mount = volumes.find((volume) => volume.endsWith(`:${command[command.indexOf("--config") + 1]}:ro`));
  return join(root, mount.split(":")[0]);
}

test("the compose file has three nodes, which share no port on the host", () => {
  expect(names).toHaveLength(3);
  const published = names.flatMap((name) => compose.services[name].ports.map((port) => port.split(":")[1]));
  expect(new Set(published).size).toBe(published.length);
});

describe.each(names)("service %s", (name) => {
  const service = compose.services[name];
  const { environment } = service;

  test("is pinned to an Alpine image of the version that the development server builds", () => {
    expect(service.image).toBe(`nats:${PINNED_VERSION}-alpine`);
  });

  test("keeps its store on a volume of its own", () => {
    expect(service.volumes).toContain(`${name}:${environment.STORE_DIR}`);
    expect(compose.volumes).toHaveProperty(name);
  });

  test("publishes its client and monitoring ports, on loopback only", () => {
    expect(service.ports.map((port) => port.split(":"))).toEqual([
      ["127.0.0.1", expect.any(String), portOf(environment.CLIENT_LISTEN)],
      ["127.0.0.1", expect.any(String), portOf(environment.MONITOR_LISTEN)],
    ]);
  });

  test("checks its health on its monitoring port", () => {
    expect(service.healthcheck.test).toContain(`http://127.0.0.1:${portOf(environment.MONITOR_LISTEN)}/healthz`);
  });

  test("has an environment that nats-server accepts as it is", async () => {
    const check = promisify(execFile)(await findBinary(), ["-t", "--config", configOf(service)], { env: environment });
    expect((await check).stderr).toContain("is valid");
  });
});

describe("real servers started from the compose file's configuration", () => {
  const dir = mkdtempSync(join(tmpdir(), "contrail-compose-"));
  const running = [];
  let nodes = [];

  beforeAll(async () => {
    const binary = await findBinary();
    nodes = await Promise.all(
      names.map(async (name) => {
        const [client, monitor, route] = await Promise.all([reservePort(), reservePort(), reservePort()]);
        return { name, client, monitor, route };
      }),
    );
    const address = ({ port }) => `127.0.0.1:${port}`;
    // Only addresses and the folder change, so a route that names no service keeps the cluster from forming.
    const routes = new Map(
      nodes.map(({ name, route }) => [
        `${name}:${portOf(compose.services[name].environment.ROUTE_LISTEN)}`,
        address(route),
      ]),
    );
    for (const { name, client, monitor, route } of nodes) {
      const service = compose.services[name];
      const env = {
        ...service.environment,
        CLIENT_LISTEN: address(client),
        MONITOR_LISTEN: address(monitor),
        ROUTE_LISTEN: address(route),
        ROUTES: service.environment.ROUTES.replace(/(?<=nats:\/\/)[^,\]]+/g, (peer) => {
          expect([...routes.keys()]).toContain(peer);
          return routes.get(peer);
        }),
        STORE_DIR: JSON.stringify(join(dir, name)),
      };
      const child = spawn(binary, service.command.slice(1).with(-1, configOf(service)), { env, stdio: "ignore" });
      killAtExit(child);
      running.push({ child, closed: once(child, "close") });
    }
    await vi.waitFor(
      async () => {
        for (const node of nodes) expect(await monitored(node, "healthz")).toEqual({ status: "ok" });
      },
      { timeout: 45_000 },
    );
  });

  afterAll(async () => {
    for (const { child } of running) child.kill("SIGKILL");
    await Promise.all(running.map(({ closed }) => closed));
    for (const { client, monitor, route } of nodes) for (const port of [client, monitor, route]) port.release();
    rmSync(dir, { recursive: true, force: true });
  });

  const monitored = async ({ monitor }, page) => (await fetch(`http://127.0.0.1:${monitor.port}/${page}`)).json();
  const urlOf = ({ client }) => `nats://127.0.0.1:${client.port}`;

  test("fsync before they acknowledge", async () => {
    for (const node of nodes) expect((await monitored(node, "jsz")).config.sync_always).toBe(true);
  });

  test("tell clients of no other address", async () => {
    for (const node of nodes) {
      const connection = await connectNats({ servers: urlOf(node) });
      const { info } = connection;
      await connection.close();
      expect(info).toMatchObject({ server_name: node.name, cluster: "contrail" });
      expect(info.connect_urls).toBeUndefined();
    }
  });

  test("run commands on three replicas", async () => {
    const options = { namespace: "compose", timeoutMs: 30_000 };
    await using writer = await connect({ ...options, servers: urlOf(nodes[0]) });
    await writer.aggregate(Account).execute("a", "deposit", { amount: 100 });
    await using other = await connect({ ...options, servers: urlOf(nodes[2]) });
    const outcome = await other.aggregate(Account).execute("a", "withdraw", { amount: 30 });
    expect(outcome).toMatchObject({ version: 2, state: { balance: 70 } });

    const connection = await connectNats({ servers: urlOf(nodes[1]) });
    const manager = await jetstreamManager(connection);
    const { cluster } = await manager.streams.info("contrail-events-compose").finally(() => connection.close());
    expect([cluster.leader, ...cluster.replicas.map((replica) => replica.name)].sort()).toEqual(names);
  });
});
