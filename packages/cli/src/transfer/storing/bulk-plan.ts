import { aggregateKey } from "@contrail-es/event";
import { type Head, nextCommit } from "@contrail-es/store";
import type { BulkEntry } from "@contrail-es/store-jetstream";
import type { FileCommit } from "../reading/batches.js";

/** What one bulk append does for the next commits of a file. */
export interface BulkPlan {
  readonly entries: BulkEntry[];
  /** The aggregate key of each commit that the plan covers, including those that are stored already. */
  readonly keys: string[];
  readonly imported: number;
  readonly skipped: number;
  /** The heads that the entries make, given the sequence at which the last was stored. */
  headsAt(last: number): [key: string, head: Head][];
}

/**
 * Plans to store as many of the commits as can go together. It stops before a commit whose head is unknown or too old.
 * A commit links to its aggregate's earlier ones by sequence. So without `logEnd`, which fixes the sequences, it also
 * stops before an aggregate's second commit.
 */
export function planBulk(
  commits: readonly FileCommit[],
  heads: ReadonlyMap<string, Head>,
  logEnd: number | undefined,
): BulkPlan {
  const entries: BulkEntry[] = [];
  const keys: string[] = [];
  const planned = new Map<string, { index: number; at(sequence: number): Head }>();
  let [imported, skipped] = [0, 0];

  for (const { aggregateType, aggregateId, firstVersion, events } of commits) {
    const key = aggregateKey(aggregateType, aggregateId);
    const earlier = planned.get(key);
    let head = heads.get(key);
    if (earlier) head = logEnd === undefined ? undefined : earlier.at(logEnd + 1 + earlier.index);
    if (!head || head.version + 1 < firstVersion) break;
    const lacking = events.slice(head.version + 1 - firstVersion);
    keys.push(key);
    imported += lacking.length;
    skipped += events.length - lacking.length;
    if (lacking.length === 0) continue;
    const { body, at } = nextCommit(head, lacking);
    planned.set(key, { index: entries.length, at });
    entries.push({ aggregateType, aggregateId, body, after: earlier ? undefined : head.sequence });
  }
  const headsAt: BulkPlan["headsAt"] = (last) =>
    Array.from(planned, ([key, { index, at }]) => [key, at(last - entries.length + 1 + index)]);
  return { entries, keys, imported, skipped, headsAt };
}
