import type { App } from "@contrail-es/app";
import type { Wait } from "@contrail-es/runtime";
import type { DeadLetterPage } from "../wire.js";

const PAGE = 25;

/** The first dead letters of every subscription and view that has any, or those of the query's `name` past `after`. */
export async function deadLetters(
  { subscriptions }: App,
  query: URLSearchParams,
  wait: Wait,
): Promise<DeadLetterPage[]> {
  const only = query.get("name");
  const names = only === null ? (await subscriptions.list(wait)).map(({ name }) => name) : [only];
  const options = { ...wait, after: query.get("after") ?? undefined, limit: PAGE + 1 };
  const pages = names.map(async (name) => {
    const found = await subscriptions.get(name).deadLetters.list(options);
    const letters = found.slice(0, PAGE).map((letter) => ({ ...letter, parkedAt: letter.parkedAt.toISOString() }));
    return { name, letters, more: found.length > PAGE };
  });
  return (await Promise.all(pages)).filter(({ letters }) => letters.length > 0);
}
