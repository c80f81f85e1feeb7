import type { IncomingMessage } from "node:http";

/** Sent with every answer. Trusted Types make the browser itself refuse to parse a string as markup. */
export const SECURITY_HEADERS: Readonly<Record<string, string>> = {
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; " +
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'",
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "x-content-type-options": "nosniff",
  "referrer-policy": "same-origin",
  "cache-control": "no-store",
};

// Any port, since a tunnel may forward another. DNS rebinding shows in the host's name, not its port.
const LOOPBACK = /^(127\.0\.0\.1|localhost)(:\d{1,5})?$/;

/** Why a request may not be served, if so. There is no login, so this is all that keeps other sites from the log. */
export function refusalOf({ headers, method, url }: IncomingMessage): string | undefined {
  const { host = "", origin, "sec-fetch-site": site = "none" } = headers;
  if (!LOOPBACK.test(host)) return "The console answers only at 127.0.0.1 and localhost.";
  const foreign = origin !== undefined && origin !== `http://${host}`;
  // A link on another site may open the page, which holds no data.
  if (foreign || (url !== "/" && site !== "none" && site !== "same-origin")) {
    return "The console answers only its own page.";
  }
  return method !== "GET" && origin === undefined ? "Only the console's own page may change anything." : undefined;
}
