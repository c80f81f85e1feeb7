import { type Position, parsePosition, START, type ViewFilter, type ViewQuery } from "@contrail-es/event";
import { decodeCursor, encodeCursor, filterFrom, type Index, orderFrom, placeOf } from "@contrail-es/query";
import {
  abortError,
  type CallRunner,
  checkInteger,
  checkOptions,
  copy,
  type Logger,
  WAIT_OPTIONS,
  type WaitOptions,
  waitFrom,
} from "@contrail-es/runtime";
import type { ProgressTracker } from "@contrail-es/subscription";
import type { CountOptions, LiveOptions, Page, QueryOptions } from "../view.js";
import { type LiveRequest, liveAnswers } from "./live/live-answers.js";
import { QueryReader } from "./query-reader.js";
import type { PageAnswer } from "./query-source.js";
import type { QuerySources } from "./query-sources.js";
import { ScanWarnings } from "./scan-warnings.js";

const COUNT_OPTIONS = ["where", "after"];
const LIVE_OPTIONS = [...COUNT_OPTIONS, "orderBy", "limit"];
const QUERY_OPTIONS = [...LIVE_OPTIONS, "cursor"];
const EVERYTHING: ViewFilter = filterFrom({});
// The reason for which a live query ends without an error.
const ENDED = Symbol("ended");

type PagePresenter<Shown> = (page: Page<unknown>, position: Position) => Shown | undefined;

/** What the queries of a view work with. */
export interface ViewQueriesOptions {
  readonly name: string;
  readonly namespace: string;
  readonly indexes: readonly Index[];
  readonly timeoutMs: number;
  readonly closing: AbortSignal;
  readonly logger: Logger;
  readonly call: CallRunner;
}

/** A view's `query`, `count` and `live`: checks what callers ask, and turns the answers into pages of their own. */
export class ViewQueries {
  readonly #reader: QueryReader;
  readonly #warnings: ScanWarnings;
  readonly #cursorScope: string;
  readonly #liveEndings = new Set<AbortController>();
  #hasEnded = false;

  constructor(
    private readonly options: ViewQueriesOptions,
    private readonly sources: QuerySources,
    progress: ProgressTracker,
  ) {
    const { name, namespace, indexes, closing, logger } = options;
    this.#reader = new QueryReader(name, sources, progress, closing);
    this.#warnings = new ScanWarnings(name, indexes, logger);
    this.#cursorScope = `${namespace} ${name}`;
  }

  query(options: QueryOptions = {}): Promise<Page<unknown>> {
    return this.options.call("query", options, QUERY_OPTIONS, async (wait) => {
      const query = this.#queryFrom(options);
      const answer = await this.#reader.read(requirementOf(options), wait, (source) => source.page(query, wait));
      return this.#pageOf(query, answer);
    });
  }

  count(options: CountOptions = {}): Promise<number> {
    return this.options.call("count", options, COUNT_OPTIONS, async (wait) => {
      const filter = filterOf(options);
      const answer = await this.#reader.read(requirementOf(options), wait, (source) => source.count(filter, wait));
      this.#warnings.note({ filter, order: [] }, answer.examined, answer.count);
      return answer.count;
    });
  }

  live(options: LiveOptions = {}): AsyncIterable<Page<unknown>> {
    return this.liveAs(options, (page) => page);
  }

  /**
   * A live query that gives what `present` makes of each page, and passes over those for which that is `undefined`. The
   * page has no event past `position`. Each loop over the result is a query of its own, which begins with the loop.
   */
  liveAs<Shown>(options: LiveOptions, present: PagePresenter<Shown>): AsyncIterable<Shown> {
    checkOptions("live", options, [...LIVE_OPTIONS, ...WAIT_OPTIONS]);
    const query = this.#queryFrom(options);
    if (options.after !== undefined) parsePosition(options.after);
    const request = { query, ...requirementOf(options), ...waitFrom(options, this.options.timeoutMs) };
    return {
      [Symbol.asyncIterator]: () => {
        const ending = new AbortController();
        const pages = this.#livePages(request, ending, present);
        const close = pages.return.bind(pages);
        // A generator that is waiting would put off its `return` until the next change.
        pages.return = (value) => {
          ending.abort(ENDED);
          return close(value);
        };
        return pages;
      },
    };
  }

  waitFor(position: Position, options: WaitOptions = {}): Promise<void> {
    return this.options.call("waitFor", options, [], (wait) => this.#reader.waitFor(position, wait));
  }

  /** Ends the loops over live queries, and frees the copy. */
  end(): void {
    this.#hasEnded = true;
    for (const ending of this.#liveEndings) ending.abort(ENDED);
    this.sources.end();
  }

  async *#livePages<Shown>(
    { signal, ...request }: Omit<LiveRequest, "signal"> & { readonly signal?: AbortSignal | undefined },
    ending: AbortController,
    present: PagePresenter<Shown>,
  ): AsyncGenerator<Shown> {
    if (signal?.aborted) throw abortError(signal);
    if (this.#hasEnded) return;
    const abort = (): void => ending.abort(signal?.reason);
    signal?.addEventListener("abort", abort, { signal: ending.signal });
    this.#liveEndings.add(ending);
    ending.signal.addEventListener("abort", () => this.#liveEndings.delete(ending));
    try {
      const answers = liveAnswers({ ...request, signal: ending.signal }, this.#reader, this.sources.liveQueries);
      for await (const answer of answers) {
        const position = [...answer.positions].sort().at(-1) ?? START;
        const shown = present(this.#pageOf(request.query, answer), position);
        if (shown !== undefined) yield shown;
      }
    } catch (error) {
      if (ending.signal.reason !== ENDED && !this.options.closing.aborted) throw error;
    } finally {
      ending.abort(ENDED);
    }
  }

  /** The query asks for one document more than the page has, to learn whether another page follows. */
  #queryFrom(options: QueryOptions): ViewQuery {
    const { orderBy, limit = 1_000, cursor } = options;
    checkInteger("limit", limit, 1, 10_000);
    const [filter, order] = [filterOf(options), orderFrom(orderBy)];
    const startAfter = cursor === undefined ? undefined : decodeCursor(this.#cursorScope, order, cursor);
    return { filter, order, startAfter, limit: limit + 1, indexes: this.options.indexes };
  }

  #pageOf(query: ViewQuery, { documents, examined }: PageAnswer): Page<unknown> {
    const { order, limit } = query;
    this.#warnings.note(query, examined, documents.length);
    const last = documents.length >= limit ? documents[limit - 2] : undefined;
    return {
      documents: documents.slice(0, limit - 1).map(({ key, value }) => ({ key, value: copy(value) })),
      cursor: last && encodeCursor(this.#cursorScope, order, placeOf(last, order)),
    };
  }
}

function filterOf({ where }: CountOptions): ViewFilter {
  return where === undefined ? EVERYTHING : filterFrom(where);
}

function requirementOf({ after, timeoutMs }: CountOptions): { after: Position | undefined; waitsForLoad: boolean } {
  return { after, waitsForLoad: timeoutMs === undefined };
}
