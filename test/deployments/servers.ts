import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { jetstreamManager } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";
import { onTestFinished, vi } from "vitest";
import { PATIENT } from "../../packages/cli/test/contrail.js";
import { findBinary } from "../../packages/server/src/index.js";
import { reservePort } from "../../packages/server/src/os/ports.js";

/** A loopback address that nothing else takes until the test ends. */
export async function freeAddress() {
  const { port, release } = await reservePort();
  onTestFinished(release);
  return `127.0.0.1:${port}`;
}

/** A folder that is removed when the test ends. */
export async function temporaryFolder() {
  const dir = await mkdtemp(join(tmpdir(), "contrail-deployment-"));
  onTestFinished(() => rm(dir, { recursive: true, force: true }));
  return dir;
}

/** A server with settings that `startServer` refuses. `STORE` in the text becomes its folder. It ends with the test. */
export async function configured(text) {
  const dir = await temporaryFolder();
  const [file, address] = [join(dir, "server.conf"), await freeAddress()];
  const write = (config) => writeFile(file, `listen: "${address}"\n${config.replace("STORE", JSON.stringify(dir))}\n`);
  await write(text);
  const child = spawn(await findBinary(), ["-c", file], { stdio: ["ignore", "ignore", "pipe"] });
  const ended = once(child, "exit");
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await ended;
  });
  let log = "";
  child.stderr.on("data", (chunk) => {
    log += chunk;
  });
  const logged = (pattern) => vi.waitUntil(() => pattern.test(log), PATIENT);
  await Promise.race([logged(/Server is ready/), ended.then(() => Promise.reject(new Error(log)))]);
  return { url: `nats://${address}`, log: () => log, logged };
}

/** Three such servers in a cluster. */
export async function configuredCluster(text, extra = (_index) => "") {
  const routes = [await freeAddress(), await freeAddress(), await freeAddress()];
  const peers = routes.map((route) => `"nats://${route}"`).join(", ");
  const cluster = (index) => `cluster { name: hub, listen: "${routes[index]}", routes: [${peers}] }`;
  return Promise.all(routes.map((_, at) => configured(`server_name: n${at}\n${text}\n${extra(at)}\n${cluster(at)}`)));
}

/** A hub, and a leaf node that is linked to it. */
export async function hubAndLeaf(hubText, leafText) {
  const link = await freeAddress();
  const hub = await configured(`server_name: hub\n${hubText}\nleafnodes { listen: "${link}" }`);
  return { hub, leaf: await leafOf(link, leafText) };
}

/** A leaf node that is linked to the server that listens at `link`. */
export async function leafOf(link, text) {
  const leaf = await configured(`server_name: leaf\n${text}\nleafnodes { remotes: [{ url: "nats://${link}" }] }`);
  await leaf.logged(/Leafnode connection created/);
  return leaf;
}

/** A plain client, which closes with the test. */
export async function operator(options) {
  const connection = await connect(options);
  onTestFinished(() => connection.close());
  return { connection, manager: await jetstreamManager(connection, { checkAPI: false }) };
}
