import type { Position } from "@contrail-es/event";
import { ContrailError, Deadline, Pauses, perStep, type Wait } from "@contrail-es/runtime";
import type { ProgressTracker } from "@contrail-es/subscription";
import { hasReached, type Positions, type QuerySource } from "./query-source.js";
import type { QuerySources } from "./query-sources.js";

const BACKOFF = { firstDelayMs: 2, maxDelayMs: 50 };

/** What an answer must reflect. */
export interface Requirement {
  /** Every partition has come this far. */
  readonly after?: Position | undefined;
  /** Each partition has come this far, if the answer is from that source. */
  readonly positionsFor?: (source: QuerySource) => Positions | undefined;
  /** The caller has set no time limit of its own, so it waits for a copy to load for as long as that makes progress. */
  readonly waitsForLoad: boolean;
}

/** Gets answers from a view's current source, once that source is as far on as the caller needs. */
export class QueryReader {
  /** When the last `waitFor` ended. */
  #awaitedAt = -Infinity;

  constructor(
    private readonly name: string,
    private readonly sources: QuerySources,
    private readonly progress: ProgressTracker,
    private readonly closing: AbortSignal,
  ) {}

  /** Waits for the view to reach a position. From then on, answers in this process reflect it, with or without `after`. */
  async waitFor(position: Position, wait: Wait): Promise<void> {
    await this.progress.waitFor(position, wait);
    // Even a position that was waited for before is news again after a reset, a wipe or a retried dead letter.
    this.#awaitedAt = performance.now();
  }

  /** Gives what `ask` gets from the source. If `ask` gives `undefined`, or the source ends meanwhile, it is asked again. */
  async read<T>(
    { after, positionsFor, waitsForLoad }: Requirement,
    wait: Wait,
    ask: (source: QuerySource) => Promise<T | undefined> | T | undefined,
  ): Promise<T> {
    const { sources, progress } = this;
    const deadline = new Deadline(wait);
    for (let pauses: Pauses | undefined; ; ) {
      if (after !== undefined) await progress.waitFor(after, deadline);
      const source = await sources.current(deadline);
      const wanted = positionsFor?.(source);
      for (const [partition, position] of wanted?.entries() ?? [])
        await progress.waitFor(position, deadline, () => partition);
      const isAfter = after !== undefined || wanted !== undefined;
      const since = isAfter ? performance.now() : this.#awaitedAt;
      await source.refresh({ since, waitsForLoad }, waitsForLoad && !pauses ? perStep(wait) : deadline);
      // Progress is remembered, but a wipe, or a reset that is not yet heard of here, takes the documents away.
      const reached = isAfter && !source.hasEnded ? await source.lowerBounds(wait) : [];
      const isReady =
        reached.every((position) => position >= (after ?? "")) && (!wanted || hasReached(reached, wanted));
      const answer = isReady && !source.hasEnded ? await ask(source) : undefined;
      if (answer !== undefined && !source.hasEnded) return answer;
      this.closing.throwIfAborted();
      // A copy that has failed for good is not tried again, so this throws its error.
      if (source.hasEnded) await sources.current(wait);
      pauses ??= new Pauses(BACKOFF);
      if (!(await pauses.within(deadline))) throw this.#lateError(after, source);
    }
  }

  #lateError(after: Position | undefined, source: QuerySource): unknown {
    if (source.failure !== undefined) return source.failure;
    const lost = after === undefined ? "documents" : `position ${after}`;
    const message = `The storage of ${this.name} has lost ${lost}. The process that runs it will notice, and catch up.`;
    return new ContrailError("TIMEOUT", message);
  }
}
