import { isDeepStrictEqual } from "node:util";
import type { Position, ViewQuery } from "@contrail-es/event";
import type { KeyedDocument } from "@contrail-es/query";
import { abortError, isContrailError, isOutage, Pauses, type Wait } from "@contrail-es/runtime";
import type { QueryReader } from "../query-reader.js";
import { hasReached, type PageAnswer, type Positions, type QuerySource } from "../query-source.js";
import { type LiveQueries, OpenQuery } from "./live-queries.js";

const BACKOFF = { firstDelayMs: 50, maxDelayMs: 1_000 };

/** What a live query is asked with. `query` asks for one document more than a page has. */
export interface LiveRequest {
  readonly query: ViewQuery;
  readonly after: Position | undefined;
  readonly waitsForLoad: boolean;
  readonly timeoutMs: number;
  /** Ends the query, with an error. */
  readonly signal: AbortSignal;
}

/** An answer, and how far the view may have come in it. */
interface ShownAnswer extends PageAnswer {
  /** Held weakly, so that a slow reader keeps no replaced copy in memory. */
  readonly source: WeakRef<QuerySource>;
  readonly positions: Positions;
}

/**
 * The answers to a live query: the first, and then each that differs from the one before. It asks only when its reader
 * does, so a slow reader gets only the latest.
 */
export async function* liveAnswers(
  request: LiveRequest,
  reader: QueryReader,
  liveQueries: LiveQueries,
): AsyncGenerator<ShownAnswer> {
  const { query, signal } = request;
  const open = new OpenQuery(query);
  const remove = liveQueries.add(open);
  // A reader that has walked away never runs the `finally`.
  signal.addEventListener("abort", remove);
  try {
    let shown: ShownAnswer | undefined;
    for (const pauses = new Pauses(BACKOFF); ; ) {
      while (!open.isOutdated) await open.outdated.next(signal);
      if (signal.aborted) throw abortError(signal);
      const before = shown;
      try {
        shown = await ask(request, before, reader, () => liveQueries.beginAsking(open));
      } catch (error) {
        if (!before || signal.aborted || !(isOutage(error) || isContrailError(error, "TIMEOUT"))) throw error;
        liveQueries.endAsking(open, before.documents);
        open.markOutdated();
        await pauses.unlessStopped(signal);
        continue;
      }
      pauses.reset();
      liveQueries.endAsking(open, shown.documents);
      if (!before || !isSamePage(before.documents, shown.documents, query.limit - 1)) yield shown;
    }
  } finally {
    signal.removeEventListener("abort", remove);
    remove();
  }
}

/** Gets an answer that is no older than the one `before`, even if the view has been rebuilt or restored since. */
function ask(
  { query, after, waitsForLoad, timeoutMs, signal }: LiveRequest,
  before: ShownAnswer | undefined,
  reader: QueryReader,
  onAsk: () => void,
): Promise<ShownAnswer> {
  const wait: Wait = { timeoutMs, signal };
  const positionsFor = (source: QuerySource): Positions | undefined =>
    source.mayGoBack || source !== before?.source.deref() ? before?.positions : undefined;
  const requirement = { after: before ? undefined : after, positionsFor, waitsForLoad };
  return reader.read(requirement, wait, async (source) => {
    onAsk();
    await source.reportChanges(wait);
    const answer = await source.page(query, wait);
    const positions = await source.upperBounds(answer.documents, wait);
    // The storage may have been wiped between the check of its positions and the query.
    if (before && !hasReached(positions, positionsFor(source) ?? positions)) return undefined;
    return { ...answer, source: new WeakRef(source), positions };
  });
}

/** The document after the page is not shown, but the cursor says whether there is one. */
function isSamePage(a: readonly KeyedDocument[], b: readonly KeyedDocument[], size: number): boolean {
  const isSame = (one: KeyedDocument, other: KeyedDocument | undefined): boolean =>
    one.key === other?.key && (one.value === other.value || isDeepStrictEqual(one.value, other.value));
  return a.length === b.length && a.every((one, at) => at >= size || isSame(one, b[at]));
}
