import type { Log } from "@contrail-es/event";
import type { Wait } from "@contrail-es/runtime";
import { type Commit, parseCommit, TRANSACTION_TYPE } from "@contrail-es/store";

const AT_ONCE = 8;

/** The commits of a transaction, as far as they were read. */
export interface TransactionCommits {
  /** In log order. Receipts, read guards and claims are left out. */
  readonly commits: readonly Commit[];
  /** False if the search stopped at its limit, or at a commit that is lost or cannot be read. */
  readonly complete: boolean;
}

/** A transaction's commits have consecutive sequences, so this reads outwards from one, up to `reach` each way. */
export async function transactionAround(
  log: Log,
  commit: Commit,
  transactionId: string,
  reach: number,
  wait: Wait,
): Promise<TransactionCommits> {
  const head = await log.lastSequence(wait);
  let complete = true;
  const stopShort = (found: Commit[]): Commit[] => {
    complete = false;
    return found;
  };
  const walk = async (direction: 1 | -1): Promise<Commit[]> => {
    const found: Commit[] = [];
    for (let distance = 1; ; distance += AT_ONCE) {
      const sequences = Array.from({ length: AT_ONCE }, (_, n) => commit.sequence + direction * (distance + n));
      const inLog = sequences.filter((sequence) => sequence >= 1 && sequence <= head);
      for (const entry of await Promise.all(inLog.map((sequence) => log.get(sequence, wait)))) {
        if (!entry) return stopShort(found);
        let next: Commit;
        try {
          next = parseCommit(entry);
        } catch {
          return stopShort(found);
        }
        if (next.events[0]?.transactionId !== transactionId) return found;
        if (next.aggregateType === TRANSACTION_TYPE) continue;
        if (found.length === reach) return stopShort(found);
        found.push(next);
      }
      if (inLog.length < AT_ONCE) return found;
    }
  };
  const [earlier, later] = await Promise.all([walk(-1), walk(1)]);
  const own = commit.aggregateType === TRANSACTION_TYPE ? [] : [commit];
  return { commits: [...earlier.reverse(), ...own, ...later], complete };
}
