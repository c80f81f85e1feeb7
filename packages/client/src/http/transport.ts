import { abortError, ContrailError, type Wait, withTimeout } from "@contrail-es/runtime/portable";
import type { ClientSettings } from "../options.js";
import { connectionFailure, type Failure, failureFrom } from "./failure.js";
import { type HeaderValues, headersFrom } from "./headers.js";
import { objectIn } from "./json.js";

/** A request to the handler. It is a POST if it has a body. */
export interface HandlerRequest {
  /** The subject of its errors' messages, such as `The query "courses"`. */
  readonly what: string;
  /** Is added to the URL. */
  readonly path?: string;
  readonly parameters?: Readonly<Record<string, string | number | undefined>>;
  readonly headers?: HeaderValues;
  readonly body?: string;
}

/**
 * Makes one attempt at a request, and gives what `read` makes of a successful response, or else the failure.
 * The wait covers `read` too.
 */
export async function send<T>(
  settings: Omit<ClientSettings, "timeoutMs">,
  { what, path, parameters = {}, headers: ownHeaders, body }: HandlerRequest,
  wait: Wait,
  read: (response: Response) => Promise<T>,
): Promise<T | Failure> {
  const ended = new AbortController();
  const url = new URL(settings.url);
  if (path) url.pathname = url.pathname.replace(/\/*$/, "/") + path;
  for (const [name, value] of Object.entries(parameters))
    if (value !== undefined) url.searchParams.set(name, `${value}`);
  let isSent = false;

  async function attempt(): Promise<T | Failure> {
    // Not called as a method: a browser's `fetch` refuses any other `this` than its own.
    const { fetch: fetchOnce = fetch, headers: given } = settings;
    const headers = headersFrom(typeof given === "function" ? await given() : given);
    const all = { accept: "application/json", ...(body && { "content-type": "application/json" }), ...ownHeaders };
    for (const [name, value] of Object.entries(all)) headers.set(name, value);
    ended.signal.throwIfAborted();
    isSent = true;
    // A redirect could carry the headers to another host.
    const init = { method: body ? "POST" : "GET", headers, body, signal: ended.signal, redirect: "manual" } as const;
    const response = await fetchOnce(url.href, init);
    if (response.ok) return read(response);
    return failureFrom(what, response.status, objectIn(await response.text()), response.headers.get("retry-after"));
  }

  let timeout: ContrailError | undefined;
  function timedOut(): ContrailError {
    timeout = new ContrailError("TIMEOUT", `${what} timed out${isSent ? "" : ": headers has not returned"}.`);
    return timeout;
  }
  try {
    return await withTimeout(attempt(), wait, timedOut);
  } catch (cause) {
    ended.abort();
    if (wait.signal?.aborted) return { error: abortError(wait.signal), kind: "fault", mayHaveRun: isSent };
    if (timeout) return { error: timeout, kind: "outage", mayHaveRun: isSent };
    if (isSent) return connectionFailure(`${what} got no answer`, cause);
    return { error: connectionFailure(`${what} could not get its headers`, cause).error, kind: "refusal" };
  }
}
