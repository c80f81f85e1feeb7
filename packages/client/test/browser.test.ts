import { toNodeListener } from "contrail-es/http";
import { expect, test } from "vitest";
import { needs } from "../../../test/support/needs.js";
import { listen } from "../../http/test/fixtures.js";
import { eventually, RICH, school } from "./fixtures.js";
import { openBrowser, siteFiles } from "./pages.js";
import { withFiles } from "./school.mjs";

needs("chromium");

test("in Chromium, a page with 20 live queries books a seat, follows a restart, and consumes the feed", async () => {
  const { handler, client } = await school();
  const server = await listen(toNodeListener(withFiles(await siteFiles(), handler)));
  const { pageOf, errors } = await openBrowser(server.url);
  const page = await pageOf("ada");
  const shows = (text) =>
    eventually(async () => expect((await page.locator("p").allTextContents()).join("")).toBe(text));

  await page.evaluate("for (let at = 0; at < 20; at++) void show('c' + at)");
  await shows("-".repeat(20));
  const note = await page.evaluate(`client.run("book", {
    course: "c0",
    note: { at: new Date(5), big: 2n ** 70n, map: new Map([["k", new Set([1n])]]), bytes: new Uint8Array([0, 255]) },
  }).then(({ note }) => [note.at.getTime(), note.big, note.map.get("k").has(1n), note.bytes.constructor.name, ...note.bytes])`);
  expect(note).toEqual([5, RICH.big, true, "Uint8Array", 0, 255]);
  await client.run("book", { course: "c1", note: Buffer.from("a") });
  await shows(`-2-2${"-".repeat(18)}`);
  expect((await client.query("course", { id: "c0" })).documents[0].value.note).toStrictEqual(RICH);

  await server.stop();
  await client.run("book", { course: "c0" });
  await server.start();
  await shows(`-21-2${"-".repeat(18)}`);

  const events = await page.evaluate(`new Promise((resolve) => {
    const seen = [];
    const consumer = contrail.consumeFeed({
      url: "/api/events",
      headers: { user: "ada" },
      offsets: contrail.memoryOffsets(),
      async onEvent({ aggregateId, time, data }) {
        seen.push([aggregateId, time instanceof Date, data.note?.constructor.name]);
        if (seen.length < 3) return;
        await consumer.stop();
        resolve(seen);
      },
    });
  })`);
  expect(events).toEqual([
    ["c0", true, "Object"],
    ["c1", true, "Uint8Array"],
    ["c0", true, undefined],
  ]);
  expect(errors).toEqual([]);
});
