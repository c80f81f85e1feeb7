import {
  checkFunction,
  checkInteger,
  checkOptions,
  formatValue,
  invalidInput,
  WAIT_OPTIONS,
  waitFrom,
} from "@contrail-es/runtime/portable";
import { type ClientError, isClientError } from "./errors.js";
import { outcomeIn, pageIn } from "./http/answers.js";
import { call } from "./http/call.js";
import { encodeInput, objectIn } from "./http/json.js";
import { KnownPositions } from "./known-positions.js";
import { liveQueryStarter } from "./live/live-queries.js";
import { type ClientOptions, clientSettingsFrom } from "./options.js";
import type { Client, ClientLiveOptions, ClientPage, ClientQueryOptions, ClientRunOptions } from "./types.js";

/**
 * Makes a client for the operations and named queries of a handler. It takes only their types from the server's code.
 *
 * @example
 * ```ts
 * import { createClient } from "contrail-es/client";
 * declare const handler: import("contrail-es/http").ApiHandler; // import type { handler } from "./server.js";
 *
 * const client = createClient<typeof handler>({ url: "https://example.com/api" });
 * await client.run("book", { course: "c1" });
 * ```
 */
export function createClient<Handler>(options: ClientOptions): Client<Handler> {
  const settings = clientSettingsFrom(options);
  const writes = new KnownPositions();
  const startLiveQuery = liveQueryStarter(settings, writes);
  const operationOf = new WeakMap<object, string>();

  async function run(name: string, input: unknown, options: ClientRunOptions = {}): Promise<unknown> {
    checkOptions("run", options, ["idempotencyKey", ...WAIT_OPTIONS]);
    const { idempotencyKey = randomKey() } = options;
    // A header would lose or refuse other characters, and the server takes quotes off.
    if (typeof idempotencyKey !== "string" || !/^[!#-~]+$/.test(idempotencyKey))
      throw invalidInput("idempotencyKey", "ASCII with no space or quote", idempotencyKey);
    const request = {
      what: `The operation ${formatValue(name)}`,
      path: `operations/${segmentOf(name)}`,
      headers: { "idempotency-key": idempotencyKey },
      body: encodeInput(input),
    };
    const wait = waitFrom(options, settings.timeoutMs);
    const { result, position } = await call(settings, request, wait, outcomeIn).catch((error: ClientError) => {
      operationOf.set(error, name);
      throw Object.assign(error, { idempotencyKey });
    });
    writes.add(position);
    return result;
  }

  async function query(name: string, input: unknown, options: ClientQueryOptions = {}): Promise<ClientPage> {
    checkOptions("query", options, ["limit", "cursor", ...WAIT_OPTIONS]);
    const { limit, cursor } = options;
    const request = {
      what: `The query ${formatValue(name)}`,
      path: `queries/${segmentOf(name)}`,
      parameters: { input: encodeInput(input), limit, cursor },
    };
    return call(settings, request, waitFrom(options, settings.timeoutMs), pageIn, writes);
  }

  function live(name: string, input: unknown, options: ClientLiveOptions = {}): AsyncIterable<ClientPage> {
    checkOptions("live", options, ["limit", "signal", "onStatus"]);
    const { limit, signal, onStatus } = options;
    segmentOf(name);
    if (limit !== undefined) checkInteger("limit", limit, 1);
    if (onStatus !== undefined) checkFunction("onStatus", onStatus);
    if (!signal?.aborted) waitFrom({ signal }, 0);
    // A copy, since it is sent again at each reconnect, and the caller may change the input meanwhile.
    const fields = { name, ...objectIn(encodeInput(input)), limit };
    return { [Symbol.asyncIterator]: () => startLiveQuery(fields, { signal, onStatus }) };
  }

  function isRejection(error: unknown, name: string): boolean {
    return isClientError(error, "REJECTED") && operationOf.get(error) === name && !("undeclared" in error);
  }

  return { run, query, live, isRejection } as Client<Handler>;
}

/** A URL drops the segments `.` and `..`, so such a name would reach another route. */
function segmentOf(name: unknown): string {
  if (typeof name !== "string" || /^\.{0,2}$|\p{Cs}/u.test(name)) throw invalidInput("The name", "fit for a URL", name);
  return encodeURIComponent(name);
}

/** Not `randomUUID`, which a page served over plain HTTP lacks. */
function randomKey(): string {
  return crypto.getRandomValues(new Uint32Array(4)).join("-");
}
