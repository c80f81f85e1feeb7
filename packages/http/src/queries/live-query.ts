import { createHash } from "node:crypto";
import {
  type CompiledQuery,
  fingerprintOf,
  type LivePage,
  type PreparedQuery,
  type QueryRunner,
} from "@contrail-es/api";
import { type Position, parsePosition } from "@contrail-es/event";
import { checkInteger, formatValue, messageOf, sharedController, type Wait } from "@contrail-es/runtime";
import { toJson } from "../messages/json.js";
import { checkClientInput, Problem, problemFrom } from "../messages/problem.js";
import type { RequestContext } from "../request-context.js";
import { type EventStream, eventText } from "./event-stream.js";
import type { LiveQueryRequest } from "./live-request.js";
import { queryInputFrom, readFailure } from "./query-request.js";

/** One query of a stream. It holds at most one page that its client has not taken. */
export class LiveQuery {
  #checked: { readonly input: unknown; readonly limit: number | undefined } | undefined;
  #after: Position | undefined;
  #following: { readonly fingerprint: string; readonly stop: AbortController } | undefined;
  #lastSent: string | undefined;
  #hasEnded = false;

  constructor(
    private readonly context: RequestContext,
    private readonly runner: QueryRunner,
    private readonly stream: EventStream,
    private readonly request: LiveQueryRequest,
    private readonly onFailure: () => void,
  ) {}

  get hasEnded(): boolean {
    return this.#hasEnded;
  }

  /** Builds the filter for a caller who has just been authorized, and follows that one unless it is the same as before. */
  async serve(query: CompiledQuery, caller: unknown, wait: Wait): Promise<void> {
    if (this.#hasEnded) return;
    try {
      this.#checked ??= await this.#check(query, wait);
      const prepared = await this.runner.prepare(query, this.#checked.input, caller, wait);
      const fingerprint = fingerprintOf(prepared);
      if (this.#hasEnded || fingerprint === this.#following?.fingerprint) return;
      this.#following?.stop.abort();
      this.#following = { fingerprint, stop: sharedController() };
      void this.#follow(prepared, this.#following.stop.signal);
    } catch (error) {
      this.fail(error);
    }
  }

  /** Ends the query, and tells its client why. */
  fail(error: unknown): void {
    if (this.#hasEnded) return;
    this.end();
    const { id, name } = this.request;
    const problem = problemFrom(error);
    if (problem.status >= 500)
      this.context.service.logger.error(`The live query ${formatValue(name)} failed: ${messageOf(error)}`, { error });
    const text = eventText("failure", { id, ...problem.toBody() });
    void this.stream.send(() => text);
    this.onFailure();
  }

  /** Ends the query, and withdraws a page that its client has not yet taken. */
  end(): void {
    this.#hasEnded = true;
    this.#following?.stop.abort();
  }

  async #check(query: CompiledQuery, wait: Wait): Promise<{ input: unknown; limit: number | undefined }> {
    const { input, types } = this.request;
    const { limit, after } = this.request as { readonly limit?: number; readonly after?: Position };
    if (limit !== undefined) checkClientInput(() => checkInteger("limit", limit, 1, query.maxLimit));
    if (after !== undefined) checkClientInput(() => parsePosition(after, "after"));
    this.#after = after;
    return { input: (await queryInputFrom(this.context, query, { input, types }, wait)).value, limit };
  }

  async #follow(prepared: PreparedQuery, signal: AbortSignal): Promise<void> {
    const { service } = this.context;
    const options = { limit: this.#checked?.limit, after: this.#after, signal, timeoutMs: service.timeoutMs };
    let failure: unknown;
    try {
      for await (const page of await this.runner.livePages(prepared, options))
        await this.stream.send(() => this.#textOf(page), signal);
      failure = new Problem(503, "UNAVAILABLE", "The query's view was stopped. Try again.");
    } catch (error) {
      failure = signal.aborted ? undefined : await readFailure(service, error, options);
    }
    if (!signal.aborted) this.fail(failure);
  }

  /** A new filter may give the page that the client already has, which is not sent again. */
  #textOf({ page: { documents, cursor }, position }: LivePage): string | undefined {
    const json = toJson({ documents });
    const digest = createHash("sha256")
      .update(JSON.stringify([json, cursor === undefined]))
      .digest("base64");
    // The first page of a new filter is then no older than this one.
    this.#after = position;
    if (digest === this.#lastSent) return undefined;
    this.#lastSent = digest;
    return eventText("page", { id: this.request.id, ...json, cursor, position });
  }
}
