import { type FollowTable, followOf, type StoredDocument, type ViewTable } from "@contrail-es/event";
import { ContrailError, type Wait } from "@contrail-es/runtime";
import { Superseded } from "@contrail-es/subscription";

const PAGE = 500;

/**
 * Every document that a partition has stored, among those of the others. An older version of a document may come too,
 * but only before its current one.
 */
export async function* scanTable(
  table: ViewTable<unknown>,
  partition: number,
  wait: Wait,
): AsyncGenerator<readonly StoredDocument[]> {
  const follow = followOf(table);
  if (follow) {
    const checkpoint = await table.readCheckpoint(partition, wait);
    if (!checkpoint) throw new Superseded();
    return yield* followPast(follow, partition, checkpoint.revision, wait);
  }
  let cursor: string | undefined;
  do {
    const page = await table.list({ cursor, limit: PAGE }, wait);
    yield page.documents;
    cursor = page.cursor;
  } while (cursor !== undefined);
}

/** A replica that is behind may serve the scan, so it is complete only once it has passed the partition's checkpoint. */
async function* followPast(
  follow: FollowTable,
  partition: number,
  revision: number,
  { timeoutMs, signal }: Wait,
): AsyncGenerator<readonly StoredDocument[]> {
  const ending = new AbortController();
  const late = new ContrailError("UNAVAILABLE", "A scan of the view's documents did not reach its checkpoint in time.");
  let timer: NodeJS.Timeout | undefined;
  let hasPassed = false;
  try {
    const wait = { timeoutMs, signal: signal ? AbortSignal.any([signal, ending.signal]) : ending.signal };
    for await (const { documents, checkpoints, isCaughtUp } of follow(wait)) {
      hasPassed ||= checkpoints.some((one) => one.partition === partition && one.revision >= revision);
      if (hasPassed) clearTimeout(timer);
      yield documents;
      if (isCaughtUp && hasPassed) return;
      // If the bucket was purged meanwhile, the checkpoint never comes.
      if (isCaughtUp && Number.isFinite(timeoutMs)) timer ??= setTimeout(() => ending.abort(late), timeoutMs);
    }
    throw late;
  } finally {
    clearTimeout(timer);
    ending.abort();
  }
}
