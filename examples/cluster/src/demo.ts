import { randomUUID } from "node:crypto";
import { connect } from "contrail-es";
import { startCluster } from "contrail-es/server";
import { audit } from "./audit.js";
import { startNode } from "./processes.js";
import { TIMING } from "./settings.js";
import { showStanding } from "./standing.js";
import { Traffic } from "./traffic.js";

// The servers, their folders and the app processes all go when this process does.
process.once("SIGINT", () => process.exit(130));
process.once("SIGTERM", () => process.exit(143));

const given = process.argv.slice(2).filter((argument) => argument !== "--");
console.log(given.length > 0 ? "Using the given servers" : "Starting three NATS servers");
await using own = given.length > 0 ? undefined : await startCluster();
const servers = own?.urls ?? given;
const namespace = `demo-${randomUUID().slice(0, 8)}`;
// This process never joins: it hosts nothing, and only routes.
await using app = await connect({ servers, namespace, ...TIMING });

console.log(`Starting three app processes in namespace ${namespace}`);
await using first = startNode("app-1", namespace, servers);
await using second = startNode("app-2", namespace, servers);
await using third = startNode("app-3", namespace, servers);
const nodes = [first, second, third];
await Promise.all(nodes.map((node) => node.ready()));
const nodeIds = nodes.map((node) => node.nodeId);
const leader = await showStanding(app, nodeIds);

console.log("Sending commands, which go on through what follows");
await using traffic = new Traffic(app);
await traffic.flowing();

async function survive(victim: string, kill: () => Promise<void> | undefined): Promise<void> {
  console.log(`Killing ${victim} with SIGKILL`);
  const begun = performance.now();
  await kill();
  await traffic.flowing();
  console.log(`  Every counter takes commands again after ${((performance.now() - begun) / 1000).toFixed(1)} s`);
  const survivors = nodeIds.filter((nodeId) => nodeId !== leader);
  await showStanding(app, survivors);
}

await survive(`the leader, ${leader},`, () => nodes.find((node) => node.nodeId === leader)?.kill());
const server = own?.nodes[0];
if (server) await survive(`the NATS server ${server.name}`, () => server.kill());

await traffic.stop();
await audit(app, traffic.acknowledged);
console.log(
  `${traffic.acknowledged.length} of ${traffic.sent} commands were acknowledged, and each is in the log once`,
);
