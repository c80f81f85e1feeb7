import type { Overview } from "../wire.js";

/** What a screen of the console is opened with. */
export interface ScreenContext {
  readonly query: URLSearchParams;
  /** Aborts when the user leaves the screen. */
  readonly signal: AbortSignal;
  /** Calls `draw` with the latest overview, and then with each new one. */
  onOverview(draw: (overview: Overview) => void): void;
}

/** The address of a screen. Ids travel in a query, where no character has a meaning of its own. */
export function addressOf(screen: string, query: Readonly<Record<string, string>> | URLSearchParams = {}): string {
  const text = String(new URLSearchParams(query));
  return text ? `#${screen}?${text}` : `#${screen}`;
}
