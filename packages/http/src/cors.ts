import { ContrailError, checkOptions, invalidInput } from "@contrail-es/runtime";

/** Which pages of other origins may call a handler from a browser. */
export interface CorsOptions {
  /** Origins such as `"https://app.example.com"`, or `"*"` for any. */
  readonly origins: readonly string[] | "*";
  /** Lets those pages send cookies. It needs a list of origins. Defaults to `false`. */
  readonly credentials?: boolean | undefined;
}

// As a browser sends it: in lower case, and with no path. Apps in web views have schemes of their own.
const ORIGIN = /^[a-z][a-z\d+.-]*:\/\/[a-z\d_.:[\]-]+$/;
const DEFAULT_PORT = /^(http:.*:80|https:.*:443)$/;
const EXPOSED_HEADERS = "etag, link, retry-after, www-authenticate";
const PREFLIGHT_SECONDS = "600";

/** Checks the option `cors`. */
export function corsFrom(options: CorsOptions): CorsOptions {
  checkOptions("cors", options, ["origins", "credentials"]);
  const { origins, credentials = false } = options;
  if (typeof credentials !== "boolean") throw invalidInput("cors.credentials", "true or false", credentials);
  if (origins === "*" && credentials) {
    const message = 'cors cannot have credentials with the origins "*": any site could then act as your users.';
    throw new ContrailError("INVALID_INPUT", `${message} List the origins.`);
  }
  if (origins === "*") return { origins };
  if (!Array.isArray(origins)) throw invalidInput("cors.origins", 'an array of origins, or "*"', origins);
  for (const origin of origins) {
    if (typeof origin === "string" && ORIGIN.test(origin) && !DEFAULT_PORT.test(origin)) continue;
    const expected = 'an origin such as "https://app.example.com", in lower case, with no path and no default port';
    throw invalidInput("Each of cors.origins", expected, origin);
  }
  return { origins: [...origins], credentials };
}

/** Answers a preflight by itself, because a browser sends no credentials with it. Marks every other response. */
export async function respondWithCors(
  cors: CorsOptions,
  request: Request,
  respond: () => Promise<Response>,
): Promise<Response> {
  const origin = request.headers.get("origin");
  const isPreflight = request.method === "OPTIONS" && origin && request.headers.has("access-control-request-method");
  const response = isPreflight ? new Response(null, { status: 204 }) : await respond();
  // The headers of a response from `authorize` may be immutable.
  const headers = new Headers(response.headers);
  headers.append("vary", isPreflight ? "origin, access-control-request-headers" : "origin");
  if (origin && (cors.origins === "*" || cors.origins.includes(origin))) {
    headers.set("access-control-allow-origin", cors.origins === "*" ? "*" : origin);
    if (cors.credentials) headers.set("access-control-allow-credentials", "true");
    if (isPreflight) {
      headers.set("access-control-allow-methods", "GET, HEAD, POST");
      headers.set("access-control-allow-headers", request.headers.get("access-control-request-headers") ?? "");
      headers.set("access-control-max-age", PREFLIGHT_SECONDS);
    } else headers.append("access-control-expose-headers", EXPOSED_HEADERS);
  }
  return new Response(response.body, { status: response.status, statusText: response.statusText, headers });
}
