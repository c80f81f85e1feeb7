import type { Overview } from "../wire.js";

/** What a view is opened with. */
export interface Visit {
  readonly query: URLSearchParams;
  /** Aborts when the view is left. */
  readonly signal: AbortSignal;
  /** Calls `draw` with the latest overview, and then with each new one. */
  onOverview(draw: (overview: Overview) => void): void;
}

/** The address of a view. Ids travel in a query, where no character has a meaning of its own. */
export function addressOf(view: string, query: Readonly<Record<string, string>> | URLSearchParams = {}): string {
  const text = String(new URLSearchParams(query));
  return text ? `#${view}?${text}` : `#${view}`;
}
