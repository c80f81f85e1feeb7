import { connectionFailure, type Failure, failureFrom, unexpectedAnswer } from "../http/failure.js";
import { objectIn } from "../http/json.js";
import { send } from "../http/transport.js";
import type { ClientSettings } from "../options.js";
import type { LiveQuery } from "./live-query.js";
import { readEvents } from "./read-events.js";

const WHAT = "A live query";
const MISSED_HEARTBEATS = 3;
/** How long a new query waits, so that those of one moment share a request. */
const ADD_DELAY_MS = 10;
/** How long the server may go on with a query that has no reader. */
const REMOVE_DELAY_MS = 1_000;
/** How long a request is left to give its first pages. Without this, steady changes could starve every query. */
const FIRST_PAGES_MS = 1_000;

/**
 * One request that carries many live queries. The route is stateless, so after a change of queries or a failure the
 * request is replaced by one for all of them. The old one is closed first, so the pages of the two never mix.
 */
export class LiveStream {
  readonly queries = new Set<LiveQuery>();
  #request: AbortController | undefined;
  /** The queries that the server is answering on this request, and those of them that have had no answer yet. */
  #served = new Set<LiveQuery>();
  #unanswered = new Set<LiveQuery>();
  #openedAt = 0;
  #reopenAt = Infinity;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(private readonly settings: ClientSettings) {}

  add(query: LiveQuery): void {
    this.queries.add(query);
    this.#reopenWithin(ADD_DELAY_MS);
  }

  remove(query: LiveQuery): void {
    this.queries.delete(query);
    this.#unanswered.delete(query);
    if (this.queries.size === 0) this.#close();
    else this.#reopenWithin(this.#served.delete(query) ? REMOVE_DELAY_MS : Infinity);
  }

  /** With `Infinity` it only sets the timer anew, for a request that may now be replaced sooner. */
  #reopenWithin(delayMs: number): void {
    if (this.queries.size === 0) return;
    const now = performance.now();
    this.#reopenAt = Math.min(this.#reopenAt, now + delayMs);
    if (this.#reopenAt === Infinity) return;
    const at = Math.max(this.#reopenAt, this.#unanswered.size > 0 ? this.#openedAt + FIRST_PAGES_MS : now);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#open(), Math.max(0, at - now));
  }

  #close(): void {
    clearTimeout(this.#timer);
    this.#reopenAt = Infinity;
    this.#request?.abort();
    this.#served.clear();
    this.#unanswered.clear();
  }

  async #open(): Promise<void> {
    this.#close();
    this.#request = new AbortController();
    const { signal } = this.#request;
    const asked = [...this.queries];
    [this.#served, this.#unanswered, this.#openedAt] = [new Set(asked), new Set(asked), performance.now()];
    const failure = await this.#follow(asked, signal);
    if (signal.aborted) return;
    const failed = [...this.#served];
    // A request that is too large or malformed as a whole is the fault of a query that is new to it.
    const added = [400, 413].includes(failure.error.status ?? 0) ? failed.filter((query) => !query.wasAccepted) : [];
    this.#served.clear();
    this.#unanswered.clear();
    const delays = (added.length > 0 ? added : failed).map((query) => query.fail(failure));
    this.#reopenWithin(Math.max(0, ...delays.filter(Number.isFinite)));
  }

  /** Makes the request, and passes on its events until it fails. */
  async #follow(asked: readonly LiveQuery[], signal: AbortSignal): Promise<Failure> {
    let silenceMs = this.settings.timeoutMs;
    const body = JSON.stringify({ queries: asked.map((query, id) => query.request(`${id}`)) });
    const request = { what: WHAT, path: "live", headers: { accept: "text/event-stream" }, body };
    const response = await send(this.settings, request, { timeoutMs: silenceMs, signal }, async (answer) => answer);
    if ("kind" in response) return response;
    if (!response.body || !response.headers.get("content-type")?.includes("text/event-stream")) {
      response.body?.cancel().catch(() => {});
      return unexpectedAnswer(WHAT);
    }
    const onEvent = (name: string, data: string): void => {
      const event = objectIn(data);
      if (name === "open") {
        silenceMs = Math.min(MISSED_HEARTBEATS * Number(event.heartbeatMs), 2 ** 31 - 1) || silenceMs;
        for (const query of asked) query.wasAccepted = true;
      }
      const query = asked[event.id as number];
      if (!query || !this.#served.has(query)) return;
      if (name === "page") {
        query.receive(event);
        if (this.#unanswered.delete(query)) this.#reopenWithin(Infinity);
      } else if (name === "failure") {
        this.#served.delete(query);
        this.#unanswered.delete(query);
        this.#reopenWithin(query.fail(failureFrom(WHAT, Number(event.status), event)));
      }
    };
    return readEvents(response.body, signal, () => silenceMs, onEvent).catch((cause: unknown) =>
      connectionFailure(`${WHAT} failed`, cause),
    );
  }
}
