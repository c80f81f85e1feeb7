import type { HistoryCopy } from "@contrail-es/event";
import { LRUCache } from "lru-cache";
import type { CommitPlace } from "./load-cost.js";

/** The most text that one history may have to be copied. */
const MAX_HISTORY_LENGTH = 4 * 1024 * 1024;
const MAX_TOTAL_LENGTH = 16 * 1024 * 1024;
const OVERHEAD_PER_HISTORY = 256;

/** An aggregate's commits from its first on, as text, which users' code cannot change. */
export interface KnownHistory {
  readonly commits: HistoryCopy["commits"][number][];
  length: number;
  /** The last commit of the stored copy, if one is known. */
  copied: CommitPlace | undefined;
  /** It cannot be stored, so its commits are no longer kept. */
  isTooLarge: boolean;
}

/** The short histories that this process has lately read or written, so that it can copy them without reading them again. */
export class KnownHistories {
  readonly #histories = new LRUCache<string, KnownHistory>({
    maxSize: MAX_TOTAL_LENGTH,
    sizeCalculation: ({ length }) => OVERHEAD_PER_HISTORY + length,
  });

  get(id: string): KnownHistory | undefined {
    return this.#histories.get(id);
  }

  /** Adds a commit, if it is the next of its history. */
  add(id: string, { number, sequence }: CommitPlace, bodyOf: () => string): void {
    const history = this.get(id) ?? { commits: [], length: 0, copied: undefined, isTooLarge: false };
    if (history.isTooLarge || history.commits.length !== number - 1) return;
    const body = bodyOf();
    history.commits.push({ sequence, body });
    history.length += body.length;
    // The cache measures a value only when it is new to it.
    this.#histories.delete(id);
    if (history.length > MAX_HISTORY_LENGTH) this.markTooLarge(id);
    else this.#histories.set(id, history);
  }

  markTooLarge(id: string): void {
    this.#histories.set(id, { commits: [], length: 0, copied: undefined, isTooLarge: true });
  }
}
