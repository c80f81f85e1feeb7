import { randomUUID } from "node:crypto";
import { manualClock } from "contrail-es/testing";
import type { Browser, BrowserContext } from "playwright-core";
import { afterAll, beforeAll, expect, inject, onTestFinished, test } from "vitest";
import { Account } from "../../../../test/support/account.js";
import { openApp } from "../../../../test/support/apps.js";
import { needs } from "../../../../test/support/needs.js";
import { startProxy } from "../../../../test/support/proxy.js";
import { Checkout, Order } from "../checkout.js";
import { thingsIn } from "../things.js";
import { launchBrowser } from "./browser.js";
import { openConsole, WAIT } from "./setup.js";

needs("chromium");

let browser: Browser;
let context: BrowserContext;
beforeAll(async () => {
  browser = await launchBrowser();
  context = await browser.newContext();
});
afterAll(() => browser?.close());

/** A page that fails its test if a script throws, the policy is breached, or anything is asked of another origin. */
async function visit(url) {
  const page = await context.newPage();
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (line) => /Content Security|Trusted/.test(line.text()) && faults.push(line.text()));
  page.on("request", (asked) => new URL(asked.url()).origin !== new URL(url).origin && faults.push(asked.url()));
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url);
  const texts = (selector) =>
    expect.poll(() => page.locator(selector).allTextContents(), { timeout: 30_000, interval: 25 });
  return { page, texts, sees: (text) => texts("body").toEqual([expect.stringContaining(text)]) };
}

test("the tail starts empty, follows the log, filters, pauses from the keyboard and keeps 200 rows", async () => {
  const { url, put } = await openConsole();
  const { page, texts, sees } = await visit(url);
  await sees("No events yet");
  await put("order", "o-1", { type: "Placed", data: { sku: "mug" } });
  await put("check$out", "o-1", { type: "Started" });
  await texts(".tail .event").toEqual(["Started", "Placed"]);

  await page.keyboard.press("/");
  await page.keyboard.insertText("$OUT");
  await texts(".tail .event").toEqual(["Started"]);
  expect(page.url()).toBe(`${url}/#live?aggregate=%24OUT`);
  await page.keyboard.press("Escape");
  await page.keyboard.press("p");
  await put("check$out", "o-1", { type: "Ended" });
  await sees("3 commits in the log");
  await texts(".tail .event").toEqual(["Started"]);
  await texts(".rate polyline").toHaveLength(1);
  await page.getByRole("button", { name: "Resume" }).click();
  await texts(".tail .event").toEqual(["Ended", "Started"]);

  await page.goto(`${url}/#live?text=mug&id=o-&type=placed`);
  await texts(".tail .event").toEqual(["Placed"]);
  await put("order", "o-2", Array(300).fill({ type: "Placed", data: "mug" }));
  await texts(".tail tbody tr").toHaveLength(200);
});

test("markup stays text, and an unknown codec or a damaged commit breaks nothing", async () => {
  const { url, put, log, namespace } = await openConsole();
  const markup = `<img src=x onerror="alert(1)">&?#/..`;
  const codec = { name: "own", encode: (data) => Buffer.from(`${data}`), decode: (bytes) => `${Buffer.from(bytes)}` };
  const coded = await openApp({ namespace, codec });
  await log.append({ aggregateType: "junk", aggregateId: "j", body: "{", after: 0 }, WAIT);
  await coded.store.append(markup, markup, [{ type: "Coded", data: "x" }], { expectedVersion: 0 });
  await put(markup, markup, { type: markup, data: { [markup]: markup }, causationId: markup });

  const { page, texts, sees } = await visit(url);
  await texts(".tail .event").toEqual([markup, "Coded", "Unreadable commit"]);
  await texts("main img").toEqual([]);
  await page.locator(".aggregate").first().click();
  await texts(".steps .event").toEqual([markup, "Coded"]);
  await sees('Written with codec "own"');
  await texts("main img").toEqual([]);
  await page.locator(".event").first().click();
  await texts(".outside code").toEqual([markup]);
  await texts("pre").toEqual([JSON.stringify({ [markup]: markup }, null, 2)]);
  await texts("main img").toEqual([]);
});

test("a timeline is paged, and an event shows its causes and effects", async () => {
  const { url, put } = await openConsole();
  const [placed, paid] = [randomUUID(), randomUUID()];
  await put("order", "o", { type: "Placed", id: placed, commandId: "checkout-1" });
  const { position } = await put("payment", "p", { type: "Paid", id: paid, causationId: placed });
  await put("order", "o", Array(59).fill({ type: "Noted" }));
  await put("parcel", "s", { type: "Sent", causationId: paid });

  const { page, texts, sees } = await visit(`${url}/#event?position=${position}`);
  await texts(".chain .event").toEqual(["Placed", "Paid", "Sent"]);
  await texts(".outside").toEqual(["Commandcheckout-1"]);
  await page.locator(".chain .aggregate").first().click();
  await sees("Versions 11 to 60 of 60");
  await page.getByRole("link", { name: "Older" }).click();
  await texts(".steps .event").toEqual([...Array(9).fill("Noted"), "Placed"]);
  await page.getByLabel("Aggregate id").fill("none");
  await page.keyboard.press("Enter");
  await sees("This aggregate has no events");
  await page.goto(`${url}/#event?position=wrong`);
  await sees("must be a position");
});

test("a dead letter can be retried, and the map shows the shards that the nodes own", async () => {
  const { url, app, namespace } = await openConsole();
  let broken = true;
  const Deposited = () => (broken ? Promise.reject(new Error("<b>no mail</b>")) : undefined);
  const mail = await app.subscribe({ name: "mail", from: [Account], on: { Deposited }, onError: () => "park" });
  await mail.waitFor((await app.aggregate(Account).execute("a", "deposit", { amount: 1 })).position);
  await app.cluster.join({ nodeId: "one", hosts: [Account] });
  await (await openApp({ namespace })).cluster.join({ nodeId: "two", hosts: [Account] });

  const { page, texts, sees } = await visit(`${url}/#subscriptions`);
  await texts(".letters .error").toEqual([expect.stringContaining("<b>no mail</b>")]);
  await page.getByRole("button", { name: "Retry" }).click();
  await sees("Deposited failed again.");
  broken = false;
  await page.getByRole("button", { name: "Retry" }).click();
  await sees("Deposited was handled.");
  expect(await mail.deadLetters.list()).toEqual([]);
  await texts(".readers b").toEqual(["mail"]);

  await page.keyboard.press("4");
  await texts(".shares .tag").toEqual(["one", "two"]);
  const owners = await app.cluster.owners(Account);
  const titles = await page.locator(".shards i").evaluateAll((squares) => squares.map(({ title }) => title));
  expect(titles).toEqual(owners.map((owner, shard) => `Shard ${shard}: ${owner}`));
});

test("the page says whether NATS or the console is gone, and carries on with no event lost or doubled", async () => {
  const proxy = await startProxy(inject("natsUrl"));
  onTestFinished(() => proxy.close());
  const { url, put, close, serve } = await openConsole(proxy.url);
  await put("order", "o", { type: "First" });
  const { texts } = await visit(url);
  await texts(".tail .event").toEqual(["First"]);

  await close();
  await put("order", "o", { type: "Second" });
  await texts("#link").toEqual(["Reconnecting"]);
  await texts(".figure b").toEqual(["–", "–"]);
  proxy.refuse(true);
  await serve(Number(new URL(url).port));
  await texts("#link").toEqual(["Waiting for NATS"]);
  await put("order", "o", { type: "Third" });
  proxy.refuse(false);
  await texts("#link").toEqual(["Connected"]);
  await texts(".tail .event").toEqual(["Third", "Second", "First"]);
});

test("a view's documents are paged, sorted, filtered and opened, and markup in them stays text", async () => {
  const { url, app } = await openConsole();
  const markup = `<img src=x onerror="alert(1)">&?#/..`;
  const numbered = Array.from({ length: 60 }, (_, n) => [`t${String(n).padStart(2, "0")}`, { n }]);
  const { set } = await thingsIn(app, [[markup, { n: -1, [markup]: markup }], ...numbered]);
  const { page, texts, sees } = await visit(`${url}/#subscriptions`);
  await page.getByRole("link", { name: "things@1" }).click();
  const keys = () => texts(".documents .event");
  await keys().toEqual([markup, ...numbered.slice(0, 49).map(([key]) => key)]);
  await texts(".documents th").toEqual(["Key", "n", markup]);
  await sees("61 documents");
  expect(await page.locator("main img").count()).toBe(0);
  await page.getByRole("link", { name: "Next page" }).click();
  await keys().toEqual(numbered.slice(49).map(([key]) => key));

  await page.getByLabel("Conditions").fill("{n: {lt: 2}}");
  await page.keyboard.press("Enter");
  await sees("3 matching documents");
  await page.getByTitle("Sort by n").click();
  await page.getByRole("link", { name: "n ↑" }).click();
  await keys().toEqual(["t01", "t00", markup]);

  await page.getByRole("link", { name: markup, exact: true }).last().click();
  await texts("pre").toEqual([JSON.stringify({ n: -1, [markup]: markup }, null, 2)]);
  expect(await page.locator("main img").count()).toBe(0);
  await set(markup, { n: 500n });
  await texts("pre").toEqual(['{\n  "n": 500n\n}']);
  await page.getByLabel("Key").fill("nobody");
  await page.keyboard.press("Enter");
  await sees("There is no such document");

  await page.goto(`${url}/#documents?view=things&where=oops`);
  await sees("The conditions cannot be read");
  await page.goto(`${url}/#documents?view=thangs`);
  await sees("The views are: things@1");
});

test("a workflow's steps stay out of the tail, read as a timeline, and can be steered", async () => {
  const { url, app } = await openConsole();
  const markup = `<img src=x onerror="alert(1)">&?#/..`;
  const checkout = await app.workflow(Checkout, { onError: () => "park" });
  await app.transaction(async (tx) => {
    for (const [key, note] of Object.entries({ [markup]: "hang", done: markup, bad: "throw" }))
      await tx.execute(Order, key, "place", { note });
  });
  await checkout.result("done");

  const { page, texts, sees } = await visit(url);
  await texts(".tail .event").toEqual(["Shipped", "Placed", "Placed", "Placed"]);
  await page.locator(".event").last().click();
  await texts(".transaction .event").toEqual(["Placed", "Placed", "Placed"]);
  await page.keyboard.press("1");
  await page.getByLabel("Workflow steps").check();
  await texts(".summary").toContainEqual(expect.stringContaining(`Handled Placed of order ${markup} · Called charge`));
  await page.getByTitle("$workflow:checkout done").first().click();
  await texts(".entry.good").toEqual([expect.stringContaining(JSON.stringify(`for ${markup}`)), "Ended"]);
  await texts("main img, main button").toEqual([]);

  await page.keyboard.press("5");
  await page.getByRole("button", { name: "Pause" }).click();
  await texts(".workflows .state").toEqual(["paused"]);
  await page.getByRole("button", { name: "Resume" }).click();
  await texts(".workflows .state").toEqual(["running"]);
  await page.getByRole("link", { name: "Running" }).click();
  await texts(".instances .event").toEqual([markup]);
  await page.locator(".instances .event").click();
  await texts(".pending b").toEqual(["charge", "expire"]);
  await texts("main img").toEqual([]);
  const cancel = page.getByRole("button", { name: "Cancel instance" });
  page.once("dialog", (question) => question.dismiss());
  await cancel.click();
  await texts("main [role=status]").toEqual([""]);
  page.once("dialog", (question) => question.accept());
  await cancel.click();
  await sees("It is cancelled.");
  expect((await checkout.result(markup)).status).toBe("cancelled");

  await page.keyboard.press("3");
  page.once("dialog", (question) => question.accept());
  await page.getByRole("button", { name: "Discard" }).click();
  await sees("Placed is discarded.");
  expect(await checkout.deadLetters.list()).toEqual([]);
});

test("a schedule shows its runs, stays out of the tail, and can be paused and rid of a stuck occurrence", async () => {
  const { url, namespace, put } = await openConsole();
  const clock = manualClock(new Date("2020-01-31T12:00:00Z"));
  const app = await openApp({ namespace, clock });
  const fail = () => Promise.reject(new Error("<img src=x>"));
  const invoices = await app.schedule({ name: "invoices", cron: "0 13 * * *" }, fail);
  await clock.advance(3_600_000);
  await put("order", "o", { type: "Placed" });

  const { page, texts } = await visit(url);
  await texts(".tail .event").toEqual(["Placed"]);
  await page.keyboard.press("6");
  await texts(".schedules .error").toEqual([expect.stringContaining("<img src=x>")]);
  await page.getByRole("button", { name: "Pause" }).click();
  page.once("dialog", (question) => question.accept());
  await page.getByRole("button", { name: "Discard" }).click();
  await texts(".schedules :is(.state, .problem)").toEqual(["paused", "discarded"]);
  const times = await page.locator(".schedules time").evaluateAll((all) => all.map(({ dateTime }) => dateTime));
  expect(times).toEqual(["2020-02-01T13:00:00.000Z", "2020-01-31T13:00:00.000Z"]);
  await page.getByRole("button", { name: "Resume" }).click();
  await expect.poll(async () => (await invoices.status()).state, { timeout: 30_000 }).toBe("waiting");
});
