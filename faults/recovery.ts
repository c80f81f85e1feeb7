import { setTimeout as sleep } from "node:timers/promises";
import type { SystemUnderTest } from "./fault-kinds.js";
import { now, type Recovery } from "./history.js";

const GIVE_UP_MS = 60_000;

/**
 * Waits until every app has done every kind of work again. The `majority` is healthy from the moment that each of its
 * servers names the same leaders, all within the majority, provided that those leaders then stay. That includes the
 * leader of JetStream's metadata, without which the servers refuse reads and fail their own health check.
 */
export async function measureRecovery(
  { servers, apps, streams }: SystemUnderTest,
  majority: readonly number[],
): Promise<Omit<Recovery, "round">> {
  const since = now();
  let healthy: { readonly terms: string; readonly at: number } | undefined;
  let last = "";
  for (;;) {
    const askedAt = now();
    const leadersByServer = await Promise.all(
      majority.map((via) =>
        Promise.all([servers.metaLeader(via), ...streams.map((stream) => servers.leaderOf(stream, via))]),
      ),
    );
    const terms = JSON.stringify(leadersByServer[0]);
    const agree = leadersByServer.every((leaders) => JSON.stringify(leaders) === terms);
    if (!agree || !leadersByServer.flat().every((leader) => leader && majority.includes(leader.server)))
      healthy = undefined;
    else if (healthy?.terms !== terms) healthy = { terms, at: askedAt };

    const missing = apps.flatMap(({ nodeId, progress, work: kinds }) =>
      kinds.filter((work) => (progress.get(work) ?? 0) < since).map((work) => `${work} in ${nodeId}`),
    );
    if (apps.every(({ progress }) => (progress.get("election") ?? 0) < since)) missing.push("election");
    if (missing.length > 0) last = missing.join(", ");
    const stuck = now() - since > GIVE_UP_MS;
    if (healthy && missing.length === 0) return { serversMs: healthy.at - since, workMs: now() - healthy.at, last };
    // Work that never came back is late, however recent the last election.
    if (stuck && healthy) return { serversMs: healthy.at - since, workMs: GIVE_UP_MS, last };
    if (stuck) return { serversMs: now() - since, workMs: GIVE_UP_MS, last: "the servers, which elected no leaders" };
    await sleep(100);
  }
}
