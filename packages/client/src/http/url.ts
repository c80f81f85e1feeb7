/** An http or https URL with no credentials, or else `undefined`. In a browser it may be relative to the page. */
export function httpUrlFrom(value: unknown): URL | undefined {
  try {
    const base = (globalThis as { location?: { href: string } }).location?.href;
    // Against a base, any value would parse, even `undefined`.
    const url = new URL(value as string, typeof value === "string" ? base : undefined);
    return /^https?:$/.test(url.protocol) && !url.username && !url.password ? url : undefined;
  } catch {
    return undefined;
  }
}
