import { expect } from "vitest";
import { newNamespace, openApp } from "../../../test/support/apps.js";
import { added, documentsOf, Note, openProxy, trail, write } from "./fixtures.js";

/** Builds a second version over `count` aggregates, and checks what it asked of the server and of subscriptions. */
export async function expectCheapRebuild(count) {
  const [namespace, proxy] = [newNamespace(), await openProxy()];
  const app = await openApp({ namespace, timeoutMs: 120_000 });
  let effects = 0;
  const mailer = await app.subscribe({ name: "mailer", from: [Note], on: { Added: () => effects++ } });
  const old = await app.project(trail({ key: () => "all", initial: () => 0, on: { Added: (sum) => sum + 1 } }));
  let after = "";
  for (let from = 0; from < count; from += 500) {
    const ids = Array.from({ length: Math.min(500, count - from) }, (_, n) => from + n);
    for (const written of await Promise.all(ids.map((n) => write(app, added(`k${n}`, n), `n-${n}`))))
      if (written.after > after) after = written.after;
  }
  await mailer.waitFor(after);

  const builder = await openApp({ namespace, servers: proxy.url, timeoutMs: 120_000 });
  const seen = { consumers: [], reads: 0, writes: 0 };
  proxy.onRequest(({ subject, payload }) => {
    if (subject.includes("CONSUMER.CREATE.contrail-events")) seen.consumers.push(JSON.parse(payload).config);
    if (subject.includes(".GET.") && `${subject}${payload}`.includes(".document.")) seen.reads++;
    if (subject.startsWith("$KV.") && subject.includes(".document.")) seen.writes++;
  });
  await (await builder.project(trail({ version: 2 }))).waitFor(after);
  expect(seen.consumers.map((config) => config.filter_subject ?? config.filter_subjects)).toEqual([undefined]);
  expect(seen).toMatchObject({ reads: 0, writes: count });

  const documents = await documentsOf(await app.project(trail({ version: 2 })), { limit: 10_000 });
  expect(Object.entries(documents).filter(([key, values]) => key === `k${values}`)).toHaveLength(count);
  expect(await old.get("all", { after })).toBe(count);
  expect(effects).toBe(count);
}
