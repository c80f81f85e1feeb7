// One app process: it hosts counters and stands for election.
import { connect } from "contrail-es";
import { Counter } from "./counter.js";
import { ELECTION, TIMING } from "./settings.js";

// However the demo ends, its channel to this process closes.
process.once("disconnect", () => process.exit(1));

const [nodeId, namespace = "", ...servers] = process.argv.slice(2);
const app = await connect({ servers, namespace, ...TIMING });
await app.cluster.join({ nodeId, hosts: [Counter] });
await app.cluster.elect(ELECTION, ({ token }) => console.log(`  ${nodeId} takes the lead with token ${token}`));

process.once("SIGTERM", async () => {
  await app.close({ timeoutMs: 5_000 });
  process.exit(0);
});
process.send?.("ready");
