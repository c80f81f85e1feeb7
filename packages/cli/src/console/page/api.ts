import type { Failure } from "../wire.js";
import { setChildren } from "./dom.js";
import { notice } from "./parts.js";

/** Asks the console's server. A failure has a message for people. */
export async function ask<T>(path: string, query: URLSearchParams, signal: AbortSignal, method = "GET"): Promise<T> {
  const response = await fetch(`/api/${path}?${query}`, { method, signal }).catch(() => {
    throw new Error("The console's server does not answer.");
  });
  const body: unknown = await response.json();
  if (!response.ok) throw Object.assign(new Error((body as Failure).message), { status: response.status });
  return body as T;
}

/** Resolves after `ms`. */
export function delay(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** What a part of the page shows. */
export interface Source<T> {
  readonly path: string;
  readonly query: URLSearchParams;
  readonly signal: AbortSignal;
  /** Without it, the first answer is the last. */
  readonly everyMs?: number;
  draw(answer: T): void;
}

/**
 * Draws an answer whenever it changes. A failure shows in `into` until the first, and is tried again if that can help.
 */
export async function keepDrawn<T>(into: Element, { path, query, signal, everyMs, draw }: Source<T>): Promise<void> {
  setChildren(into, notice("Loading…"));
  for (let shown: string | undefined; !signal.aborted; await delay(everyMs ?? 2_000)) {
    try {
      const answer = await ask<T>(path, query, signal);
      const text = JSON.stringify(answer);
      if (text !== shown) draw(answer);
      shown = text;
      if (everyMs === undefined) return;
    } catch (error) {
      const { message, status = 503 } = error as Error & { status?: number };
      // In an outage the banner explains, and the last answer is of more use than none.
      if (shown !== undefined && status === 503) continue;
      setChildren(into, notice("This cannot be shown", message, "bad"));
      shown = undefined;
      if (status !== 503) return;
    }
  }
}
