import type { Wait } from "@contrail-es/runtime";
import { headOf } from "../../commits/commit.js";
import type { Commits } from "../../commits/commits.js";
import { FORGOTTEN } from "../../commits/internal-types.js";

const AT = { aggregateType: FORGOTTEN.aggregateType, aggregateId: "store" };

/** The id of the key store that a log was first used with. Without it, a store that was wiped would look new. */
export async function storeOf(commits: Commits, wait: Wait): Promise<string | undefined> {
  const last = await commits.last(AT, wait);
  return last && String(last.events[0]?.metadata?.store);
}

/** Ties a log to a key store, unless it is tied already. */
export async function tieToStore(commits: Commits, store: string, wait: Wait): Promise<void> {
  await commits.write(AT, headOf(undefined), commits.encode([{ type: "Tied" }], { metadata: { store } }), wait);
}
