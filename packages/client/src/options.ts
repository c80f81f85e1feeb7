import { ContrailError, checkFunction, checkMilliseconds, checkOptions } from "@contrail-es/runtime/portable";
import { type HeaderValues, headersFrom } from "./http/headers.js";
import { httpUrlFrom } from "./http/url.js";

/** The options of `createClient`. */
export interface ClientOptions {
  /** Where the handler is mounted, such as `https://example.com/api`. In a browser, `/api` will do. */
  readonly url: string | URL;
  /** Sent with each request. A function is called at each attempt, so that it can renew a token. */
  readonly headers?: HeaderValues | (() => HeaderValues | Promise<HeaderValues>) | undefined;
  /** Makes the requests, in place of the global `fetch`. */
  readonly fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined;
  /** How long a call may take with all its attempts, and a stream to open. Defaults to 30 seconds. */
  readonly timeoutMs?: number | undefined;
}

/** The options, checked and with their defaults. */
export interface ClientSettings extends ClientOptions {
  readonly url: URL;
  readonly timeoutMs: number;
}

/** Checks a caller's options. */
export function clientSettingsFrom(options: ClientOptions): ClientSettings {
  checkOptions("createClient", options, ["url", "headers", "fetch", "timeoutMs"]);
  const { headers, fetch, timeoutMs = 30_000 } = options;
  const url = httpUrlFrom(options.url);
  // The URL is not shown, since it may hold a secret. The routes refuse parameters that they do not know.
  if (!url || url.search) {
    throw new ContrailError(
      "INVALID_INPUT",
      "url must be the http or https URL of a handler, with no user and no query.",
    );
  }
  if (typeof headers !== "function") headersFrom(headers);
  if (fetch !== undefined) checkFunction("fetch", fetch);
  checkMilliseconds("timeoutMs", timeoutMs);
  return { url, headers, fetch, timeoutMs };
}
