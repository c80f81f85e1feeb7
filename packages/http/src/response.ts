/** For every response: users' text is never sniffed into a page, and no shared cache answers in place of `authorize`. */
export const COMMON_HEADERS = { "x-content-type-options": "nosniff", "cache-control": "private, no-cache" } as const;

/** A response that holds plain JSON. */
export function jsonResponse(json: unknown, headers: Readonly<Record<string, string>> = {}, status = 200): Response {
  return new Response(`${JSON.stringify(json)}\n`, {
    status,
    headers: { ...COMMON_HEADERS, "content-type": "application/json", ...headers },
  });
}

/** A page, with the link to the next one, if any, in its body and in a header. The link is `url` with these parameters. */
export function pageResponse(
  page: object,
  url: URL,
  next: Readonly<Record<string, string>> | undefined,
  headers: Readonly<Record<string, string>> = {},
): Response {
  if (!next) return jsonResponse(page, headers);
  const query = new URLSearchParams(url.search);
  for (const [name, value] of Object.entries(next)) query.set(name, value);
  // No origin: behind a proxy, the one that we see is not the client's.
  const link = `${url.pathname}?${query}`;
  return jsonResponse({ ...page, next: link }, { ...headers, link: `<${link}>; rel="next"` });
}
