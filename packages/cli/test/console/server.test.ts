import { randomUUID } from "node:crypto";
import { request } from "node:http";
import { Writable } from "node:stream";
import { positionAt } from "@contrail-es/event";
import { memoryLog } from "@contrail-es/store";
import { expect, onTestFinished, test, vi } from "vitest";
import { actionsOf } from "../../src/console/actions.js";
import { chainOf, eventAt } from "../../src/console/queries/causes.js";
import { tail } from "../../src/console/queries/tail.js";
import { openConsole, WAIT } from "./setup.js";

/** `fetch` cannot set Host. */
function statusOf(url, headers = {}, method = "GET") {
  return new Promise((resolve, reject) => {
    request(url, { method, headers, agent: false }, (response) => resolve(response.resume().statusCode))
      .on("error", reject)
      .end();
  });
}

function write(log, aggregateId, fields = {}) {
  const event = { id: randomUUID(), type: "Noted", time: new Date().toISOString(), ...fields };
  const body = JSON.stringify({ format: 1, number: 1, version: 1, links: [], events: [event] });
  return log.append({ aggregateType: "note", aggregateId, body, after: 0 }, WAIT);
}

test("the console answers only its own page, and changes things only on a POST from it", async () => {
  const { url, app } = await openConsole();
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  const overview = `${url}/api/overview`;
  expect(await statusOf(overview)).toBe(200);
  expect(await statusOf(overview, { host: "localhost:9999" })).toBe(200);
  expect(await statusOf(url, { "sec-fetch-site": "cross-site" })).toBe(200);
  for (const headers of [
    { host: "other.example" },
    { host: "localhost.other.example" },
    { origin: "http://other.example" },
    { origin: "http://127.0.0.1:1" },
    { origin: "null" },
    { "sec-fetch-site": "same-site" },
  ]) {
    expect(await statusOf(overview, headers), JSON.stringify(headers)).toBe(403);
  }
  expect(Object.keys(actionsOf(app))).toContain("retry");
  for (const name of Object.keys(actionsOf(app))) {
    const action = `${url}/api/${name}?name=none&id=1&workflow=none&key=1`;
    expect(await statusOf(action, {}, "POST"), name).toBe(403);
    expect(await statusOf(action, { origin: "http://other.example" }, "POST"), name).toBe(403);
    expect(await statusOf(action, { origin: url }), name).toBe(404);
    expect(await statusOf(action, { origin: url }, "POST"), name).toBe(400);
  }
  expect((await fetch(url)).headers.get("content-security-policy")).toContain("default-src 'none'");
});

test("bad questions and a port in use get errors that say what is wrong", async () => {
  const { url, serve } = await openConsole();
  for (const [path, message] of [
    ["event?position=x", "must be a position"],
    [`event?position=${positionAt(9, 0)}`, "no event at position"],
    ["tail?after=x", "must be a position"],
    ["timeline?type=a", "The aggregate id"],
    ["timeline?type=a&id=b&to=x", "The version"],
    ["instance?workflow=a&key=b", "There is no instance"],
    ["instances?workflow=a&status=b", "status"],
  ]) {
    const response = await fetch(`${url}/api/${path}`);
    expect([response.status, (await response.json()).message]).toEqual([400, expect.stringContaining(message)]);
  }
  await expect(serve(Number(new URL(url).port))).rejects.toThrow("it is in use");
});

test("a page that stops reading is sent nothing more, and then gets the newest rows and word of the gap", async () => {
  const log = memoryLog();
  const batches = [];
  let release = () => {};
  const page = new Writable({
    highWaterMark: 1,
    write(chunk, _encoding, done) {
      batches.push(JSON.parse(String(chunk).slice("data: ".length)));
      release = done;
    },
  });
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
  const left = new AbortController();
  const ended = tail(log, new URLSearchParams(), page, { ...WAIT, signal: left.signal }).catch(() => {});
  onTestFinished(async () => {
    left.abort();
    await ended;
    vi.useRealTimers();
  });
  await vi.advanceTimersByTimeAsync(1_000);
  const held = page.writableLength;
  for (let n = 1; n <= 1_000; n++) await write(log, `n-${n}`, { data: "x".repeat(2_000) });
  await vi.advanceTimersByTimeAsync(1_000);
  expect([batches.length, page.writableLength]).toEqual([1, held]);

  release();
  await vi.advanceTimersByTimeAsync(1_000);
  const { gap, rows } = batches[1];
  expect([gap, rows.length, rows.at(-1).aggregateId, rows[0].preview.length]).toEqual([true, 200, "n-1000", 241]);
});

test("a chain ends at itself, a command, a loop or a miss, and a miss reads only part of the log", async () => {
  const log = memoryLog();
  const chain = async (sequence, from = log) => chainOf(from, await eventAt(log, positionAt(sequence, 0), WAIT), WAIT);
  const [a, b, own, distant, absent] = Array.from({ length: 5 }, () => randomUUID());
  expect((await chain(await write(log, "own", { id: own, causationId: own }))).start).toEqual({ kind: "nothing" });
  expect((await chain(await write(log, "command", { commandId: "c" }))).start).toEqual({ kind: "command", id: "c" });
  await write(log, "a", { id: a, causationId: b });
  expect((await chain(await write(log, "b", { id: b, causationId: a }))).start).toEqual({ kind: "loop", id: b });

  for (let n = 0; n < 15_000; n++) await write(log, `n-${n}`, n === 9_000 ? { id: distant } : {});
  const far = await chain(await write(log, "far", { causationId: distant }));
  expect(far.causes.map((row) => row.aggregateId)).toEqual(["n-9000"]);
  expect((await chain(1)).complete).toBe(false);

  let read = 0;
  const scan = (range, wait) => {
    read += range.through - range.after;
    return log.scan(range, wait);
  };
  const missed = await chain(await write(log, "miss", { causationId: absent }), { ...log, scan });
  expect(missed.start).toEqual({ kind: "unknown", id: absent });
  expect(read).toBeLessThan(11_000);
});
