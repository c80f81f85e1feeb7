import { abortError } from "@contrail-es/runtime/portable";
import type { JsonObject } from "../http/json.js";
import type { KnownPositions } from "../known-positions.js";
import type { ClientSettings } from "../options.js";
import type { ClientLiveOptions, ClientPage } from "../types.js";
import { LiveQuery } from "./live-query.js";
import { LiveStream } from "./live-stream.js";

/** The most that the server takes in one request. */
const QUERIES_PER_STREAM = 100;

/** Starts a query. It gives no generator, whose `return` would wait for the next page. */
type StartQuery = (fields: JsonObject, options: ClientLiveOptions) => AsyncIterator<ClientPage, undefined>;

/** Starts the live queries of a client, on as few streams as will hold them. */
export function liveQueryStarter(settings: ClientSettings, writes: KnownPositions): StartQuery {
  const streams = new Set<LiveStream>();
  return (fields, { signal, onStatus }) => {
    const stream = [...streams].find(({ queries }) => queries.size < QUERIES_PER_STREAM) ?? new LiveStream(settings);
    streams.add(stream);
    const abort = (): void => query.end(abortError(signal as AbortSignal));
    const query = new LiveQuery(fields, writes, onStatus, () => {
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
  };
}
