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
  /** The id of the last event. */
  eventId: string;
  /** The last commit of the stored copy, if one is known. */
  copied: CommitPlace | undefined;
  /** It cannot be stored, so its commits are no longer kept. */
  isTooLarge: boolean;
}

/** A commit, with the ids of its last event and of the event before its first, which is "" for the first commit. */
interface KnownCommit extends CommitPlace {
  readonly previousEventId: string;
  readonly eventId: string;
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

  /**
   * Adds a commit, if it follows the last one known. If another is known in its place, the log has lost commits, and the
   * history is dropped. A copy is checked only by its last commit, so it must never join lost commits to their successors.
   */
  add(id: string, { number, sequence, previousEventId, eventId }: KnownCommit, bodyOf: () => string): void {
    let history = this.get(id) ?? emptyHistory();
    if (history.isTooLarge || history.commits.length < number - 1) return;
    const body = bodyOf();
    const known = history.commits[number - 1];
    if (known?.sequence === sequence && known.body === body) return;
    if (known || history.eventId !== previousEventId) {
      this.#histories.delete(id);
      if (number > 1) return;
      history = emptyHistory();
    }
    history.commits.push({ sequence, body });
    history.eventId = eventId;
    history.length += body.length;
    // The cache measures a value only when it is new to it.
    this.#histories.delete(id);
    if (history.length > MAX_HISTORY_LENGTH) this.markTooLarge(id);
    else this.#histories.set(id, history);
  }

  markTooLarge(id: string): void {
    this.#histories.set(id, { ...emptyHistory(), isTooLarge: true });
  }
}

function emptyHistory(): KnownHistory {
  return { commits: [], length: 0, eventId: "", copied: undefined, isTooLarge: false };
}
