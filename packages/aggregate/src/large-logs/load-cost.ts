import type { BlockLayout, Log } from "@contrail-es/event";
import type { Wait } from "@contrail-es/runtime";
import type { Head } from "@contrail-es/store";

/** Which of its aggregate's commits a commit is, and where it is in the log. */
export type CommitPlace = Pick<Head, "number" | "sequence">;

/** An aggregate's last commit, with its links to earlier ones. */
export type LinkedPlace = Pick<Head, "number" | "sequence" | "links">;

// A load can do without the answer, so a slow server is not worth waiting for.
const LAYOUT_TIMEOUT_MS = 1_000;
const WORST_LAYOUT: BlockLayout = { blocks: Infinity, entriesPerBlock: 1 };

/**
 * At most how many blocks a load reads. `saved` is the last commit in the snapshot or history copy that it starts from.
 * That commit is read too, to prove that the record belongs to this history, and the record's own block counts as well.
 */
export function blocksToLoad(head: LinkedPlace, saved: CommitPlace | undefined, layout: BlockLayout): number {
  // The first link names the first commit only while there is a link to every commit.
  const firstSequence = head.links.length === head.number - 1 ? (head.links[0] ?? head.sequence) : 1;
  const from = saved ?? { number: 1, sequence: firstSequence };
  const spanned = Math.ceil((head.sequence - from.sequence) / layout.entriesPerBlock) + 1;
  return Math.min(head.number - from.number + 1, spanned, layout.blocks) + (saved ? 1 : 0);
}

/** Tells which loads may read more than `maxBlocks` blocks. None does if the log has no blocks, or no more than that. */
export class LoadCost {
  /** Whether a policy limits the blocks, and the log has any. */
  readonly isLimited: boolean;
  #layout: BlockLayout | undefined;

  constructor(
    private readonly log: Log,
    private readonly maxBlocks = Infinity,
  ) {
    this.isLimited = maxBlocks < Infinity && log.blockLayout !== undefined;
  }

  /** Whether the log had more blocks than the limit when it was last asked. */
  get isLogLarge(): boolean {
    return (this.#layout?.blocks ?? 0) > this.maxBlocks;
  }

  /** Whether a load would be past the limit on a large log. It makes no request. */
  mayExceed(head: LinkedPlace, saved: CommitPlace | undefined): boolean {
    return this.isLimited && blocksToLoad(head, saved, WORST_LAYOUT) > this.maxBlocks;
  }

  /** At most how many blocks a load reads if that is past the limit, and otherwise 0. It never rejects. */
  async excess(head: LinkedPlace, saved: CommitPlace | undefined, { timeoutMs, signal }: Wait): Promise<number> {
    if (!this.mayExceed(head, saved)) return 0;
    try {
      this.#layout = await this.log.blockLayout?.({ timeoutMs: Math.min(LAYOUT_TIMEOUT_MS, timeoutMs / 4), signal });
    } catch {
      // The last answer will do, since this decides only how fast a load is.
    }
    const blocks = this.#layout && this.isLogLarge ? blocksToLoad(head, saved, this.#layout) : 0;
    return blocks > this.maxBlocks ? blocks : 0;
  }
}
