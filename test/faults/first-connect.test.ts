import { expect, inject, onTestFinished, test } from "vitest";
import { Account } from "../support/account.js";
import { openApp } from "../support/apps.js";
import { startProxy } from "../support/proxy.js";

test("a server that was down when the app connected is dialled once the others are", async () => {
  const [url] = inject("clusterUrls");
  const [first, second] = await Promise.all([startProxy(url), startProxy(url)]);
  onTestFinished(() => Promise.all([first.close(), second.close()]));
  first.refuse(true);
  const app = await openApp({ servers: [first.url, second.url], noRandomize: true, ignoreClusterUpdates: true });

  first.refuse(false);
  second.refuse(true);
  expect(await app.aggregate(Account).execute("a", "deposit", { amount: 1 })).toMatchObject({ version: 1 });
});
