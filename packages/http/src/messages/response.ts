type HeaderValues = Readonly<Record<string, string>>;

/** For every response: users' text is never sniffed into a page, and no shared cache answers in place of `authorize`. */
export const COMMON_HEADERS = { "x-content-type-options": "nosniff", "cache-control": "private, no-cache" } as const;

/** A response that holds plain JSON. */
export function jsonResponse(json: unknown, headers: HeaderValues = {}, status = 200): Response {
  return jsonTextResponse(`${JSON.stringify(json)}\n`, headers, status);
}

/** A response for JSON that is already written out. */
export function jsonTextResponse(
  body: string | Uint8Array | ReadableStream<Uint8Array>,
  headers: HeaderValues = {},
  status = 200,
): Response {
  return new Response(body, { status, headers: { ...COMMON_HEADERS, "content-type": "application/json", ...headers } });
}

/** A page, with the link to the next one, if any, in its body and in a header. */
export function pageResponse(page: object, url: URL, next: Readonly<Record<string, string>> | undefined): Response {
  if (!next) return jsonResponse(page);
  const { path, link } = linkTo(url, next);
  return jsonResponse({ ...page, next: path }, { link });
}

/** The next page, which is `url` with these parameters: as a path and query, and as a Link header. */
export function linkTo(url: URL, next: Readonly<Record<string, string>>): { path: string; link: string } {
  const query = new URLSearchParams(url.search);
  for (const [name, value] of Object.entries(next)) query.set(name, value);
  // No origin: behind a proxy, the one that we see is not the client's.
  const path = `${url.pathname}?${query}`;
  return { path, link: `<${path}>; rel="next"` };
}
