import type { App } from "contrail-es";
import { Counter } from "./counter.js";
import { ELECTION } from "./settings.js";
import { until } from "./until.js";

/** Waits until just these nodes own shards and one of them leads. Prints that, and gives the leader's id. */
export function showStanding(app: App, nodeIds: readonly string[]): Promise<string> {
  return until(`${nodeIds.join(", ")} to share the shards and elect a leader`, async () => {
    const { cluster } = app;
    const [members, owners, leaders] = await Promise.all([
      cluster.members(),
      cluster.owners(Counter),
      cluster.leaders(),
    ]);
    const term = leaders.find(({ name }) => name === ELECTION);
    const leader = members.find(({ owner }) => owner === term?.owner)?.nodeId;
    const settled = [...new Set(owners)].sort().join() === nodeIds.join();
    if (!settled || !term || !leader || !nodeIds.includes(leader)) return undefined;

    const shares = nodeIds.map((nodeId) => `${nodeId} ${owners.filter((owner) => owner === nodeId).length}`);
    console.log(`  Leader: ${leader} (token ${term.token}). Shards: ${shares.join(", ")}`);
    return leader;
  });
}
