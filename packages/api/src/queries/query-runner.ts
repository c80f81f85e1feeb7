import type { Position } from "@contrail-es/event";
import type { Page, RunningViews, ViewQueries } from "@contrail-es/projection";
import {
  ContrailError,
  checkInteger,
  closedError,
  invalidInput,
  sharedController,
  type Wait,
  type WaitOptions,
  waitFrom,
} from "@contrail-es/runtime";
import { decryptCursor, encryptCursor } from "./cursors/cursor-cipher.js";
import type { CursorSecret } from "./cursors/cursor-secret.js";
import type { CompiledQuery } from "./define-query.js";
import { digestOf, type PreparedQuery, prepareQuery, selectFrom } from "./prepared-query.js";
import type { NamedLiveOptions, NamedQueryOptions } from "./types.js";

/** A page of a live query, with what it takes to go on from it in another. */
export interface LivePage {
  readonly page: Page<unknown>;
  /** The page has no event past this position. */
  readonly position: Position;
}

/** Answers named queries from the views that run in one app. Inputs and callers have passed their schemas by now. */
export class QueryRunner {
  readonly #closing = sharedController();

  constructor(
    private readonly views: RunningViews,
    private readonly secret: CursorSecret,
    readonly timeoutMs: number,
  ) {}

  /** Aborts once the app has begun to close, which is before its views stop. */
  get closing(): AbortSignal {
    return this.#closing.signal;
  }

  close(): void {
    this.#closing.abort(closedError());
  }

  /** The queries of the view that a named query reads. Throws if it is not running. */
  viewOf({ name, view }: CompiledQuery): ViewQueries {
    const queries = this.views.queriesOf(view);
    if (queries) return queries;
    this.closing.throwIfAborted();
    throw new ContrailError(
      "MISCONFIGURED",
      `The query ${name} reads the view ${view.name}@${view.version}, which is not running in this app. Await app.project for it first.`,
    );
  }

  prepare(query: CompiledQuery, input: unknown, caller: unknown, options: WaitOptions): Promise<PreparedQuery> {
    return prepareQuery(query, input, caller, waitFrom(options, this.timeoutMs));
  }

  async page(prepared: PreparedQuery, options: NamedQueryOptions): Promise<Page<unknown>> {
    const { query } = prepared;
    const wait = waitFrom(options, this.timeoutMs);
    const request = viewOptionsOf(prepared, options);
    const cursor = options.cursor === undefined ? undefined : await this.#decrypt(query, options.cursor, wait);
    const page = await this.viewOf(query).query({ ...request, cursor });
    const documents = selectFrom(prepared, page.documents);
    if (page.cursor === undefined) return { documents, cursor: undefined };
    return { documents, cursor: encrypt(this.secret.known() ?? (await this.secret.read(wait)), query, page) };
  }

  /** The first page, and each later one that looks different to the caller. It ends when the view stops. */
  async livePages(prepared: PreparedQuery, options: NamedLiveOptions): Promise<AsyncIterable<LivePage>> {
    const { query } = prepared;
    const request = viewOptionsOf(prepared, options);
    // Read now, so that a later page does not fail for want of it in an outage.
    const secret = this.secret.known() ?? (await this.secret.read(waitFrom(options, this.timeoutMs)));
    let last: string | undefined;
    return this.viewOf(query).liveAs(request, (page, position) => {
      const documents = selectFrom(prepared, page.documents);
      const digest = digestOf([documents, page.cursor !== undefined]);
      if (digest !== undefined && digest === last) return undefined;
      last = digest;
      return { page: { documents, cursor: encrypt(this.secret.known() ?? secret, query, page) }, position };
    });
  }

  async #decrypt(query: CompiledQuery, text: unknown, wait: Wait): Promise<string> {
    if (typeof text !== "string") throw invalidInput("cursor", "the cursor of a page", text);
    const known = this.secret.known();
    const cursor =
      (known && decryptCursor(known, query.name, text)) ??
      decryptCursor(await this.secret.read(wait), query.name, text);
    if (cursor !== undefined) return cursor;
    throw new ContrailError("INVALID_INPUT", `The cursor is not one that ${query.name} gave. Start again without it.`);
  }
}

/** The member of an app that holds its runner. Not public. */
export const QUERY_RUNNER: unique symbol = Symbol.for("contrail.queryRunner");

/** An app's runner, for the HTTP handler, which needs more than `app.query` and `app.live` give. */
export function queryRunnerOf(app: object): QueryRunner {
  const runner = (app as { [QUERY_RUNNER]?: QueryRunner })[QUERY_RUNNER];
  if (!runner) throw invalidInput("The app", "a result of `await connect()` or inMemory()", app);
  return runner;
}

function viewOptionsOf({ query, selection }: PreparedQuery, options: NamedLiveOptions): NamedLiveOptions {
  const { limit = query.defaultLimit, after, signal, timeoutMs } = options;
  checkInteger("limit", limit, 1, query.maxLimit);
  return { ...selection, limit, after, signal, timeoutMs };
}

function encrypt(secret: Uint8Array, query: CompiledQuery, { documents, cursor }: Page<unknown>): string | undefined {
  return cursor && encryptCursor(secret, query.name, cursor, documents.at(-1)?.key ?? "");
}
