import { abortError } from "@contrail-es/runtime/portable";
import type { JsonObject } from "../http/json.js";
import type { KnownPositions } from "../known-positions.js";
import type { ClientSettings } from "../options.js";
import type { ClientLiveOptions, ClientPage } from "../types.js";
import { LiveQuery } from "./live-query.js";
import { LiveStream } from "./live-stream.js";

/** The most that the server takes in one request. */
const QUERIES_PER_STREAM = 100;

/** The live queries of a client, on as few streams as will hold them. */
export class LiveQueries {
  readonly #streams = new Set<LiveStream>();

  constructor(
    private readonly settings: ClientSettings,
    private readonly writes: KnownPositions,
  ) {}

  /** Starts a query. Not a generator, whose `return` would wait for the next page. */
  start(fields: JsonObject, { signal, onStatus }: ClientLiveOptions): AsyncIterator<ClientPage, undefined> {
    const stream =
      [...this.#streams].find(({ queries }) => queries.size < QUERIES_PER_STREAM) ?? new LiveStream(this.settings);
    this.#streams.add(stream);
    const abort = (): void => query.end(abortError(signal as AbortSignal));
    const query = new LiveQuery(fields, this.writes, onStatus, () => {
      signal?.removeEventListener("abort", abort);
      stream.remove(query);
    });
    stream.add(query);
    if (signal?.aborted) abort();
    else signal?.addEventListener("abort", abort);
    return {
      next: () => query.next(),
      async return() {
        query.end();
        return { done: true, value: undefined };
      },
    };
  }
}
