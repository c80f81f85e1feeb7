import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { copy, flatten, VALUE_LIMITS, validate } from "@contrail-es/runtime";
import { ContrailError, inMemory, reject } from "contrail-es";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { checkFile } from "../../packages/cli/test/check-file.js";
import { served } from "../../packages/http/test/fixtures.js";
import { collect, openApp } from "../support/apps.js";
import { underCap } from "./child.js";
import { ANY, Echo, Notes, nested, outcome } from "./fixtures.mjs";

const PAST = "LIMIT_EXCEEDED";
const attempt = (work) => outcome((async () => work())());
// Two bytes each, and escaped in a subject, so that characters cannot pass for bytes.
const text = (bytes) => "é".repeat(bytes >> 1) + "*".repeat(bytes & 1);
const put = (app, event, options = {}) => app.store.append("t", "a", [{ type: "E", ...event }], { ...ANY, ...options });

test.each([
  ["an aggregate type", 128, (app, type) => app.store.append(type, text(512), [{ type: "E" }], ANY)],
  ["an aggregate id", 512, (app, id) => app.aggregate(Notes).execute(id, "note")],
  ["an event type", 256, (app, type) => put(app, { type })],
  ["a command id", 512, (app, commandId) => app.aggregate(Notes).execute("a", "note", 1, { commandId })],
  ["a correlation id", 512, (app, correlationId) => put(app, {}, { correlationId })],
  ["a causation id", 512, (app, causationId) => put(app, {}, { causationId })],
  ["an actor id", 512, (app, id) => app.actor(Echo).ask(id, "echo")],
  ["a topic", 512, (app, topic) => app.bus.publish(topic)],
  ["a bus group", 256, (app, group) => app.bus.subscribe(text(512), () => {}, { group })],
  ["a subscription's name", 128, (app, name) => app.subscribe({ name, from: [Notes], onBatch() {} })],
  ["a reason", 4_096, (_app, reason) => reject(reason)],
  ["a codec's name", 64, (_app, name) => inMemory({ codecs: [{ name, encode() {}, decode() {} }] }).close()],
])("%s may take %i bytes and no more", async (_what, bytes, use) => {
  const app = await openApp();
  await use(app, text(bytes));
  await expect((async () => use(app, text(bytes + 1)))()).rejects.toThrow(`past the limit of ${bytes}`);
});

test("a commit of exactly the largest size is stored and read back, and one byte more stores nothing", async () => {
  const app = await openApp();
  const envelope = JSON.stringify({ id: crypto.randomUUID(), type: "E", time: new Date(), data: "" }).length + 1;
  const data = "x".repeat(1_045_504 - envelope);
  await put(app, { data });
  await expect(put(app, { data: `${data}x` })).rejects.toThrow(/1045505.*past the limit of 1045504/);
  expect((await collect(app.store.read("t", "a"))).map((event) => event.data === data)).toEqual([true]);
});

test("data may nest 200 levels and no more", async () => {
  const app = await openApp();
  await app.aggregate(Notes).execute("a", "note", nested(200));
  await expect(app.aggregate(Notes).execute("a", "note", nested(201))).rejects.toThrow("more than 200 deep");
  expect((await collect(app.store.read("notes", "a"))).map(({ data }) => data)).toEqual([nested(200)]);
});

test("a value may hold 2,000,000 others as JSON, and 4,000,000 in memory", async () => {
  const zeros = (count) => new Array(count / 1_000 - 1).fill(new Array(999).fill(0)).concat(new Array(1_000).fill(0));
  for (const [count, use] of [
    [2_000_000, (value) => flatten(value, () => "It")],
    [4_000_000, copy],
    [4_000_000, (value) => validate(z.any(), value, () => "It")],
  ]) {
    expect(await attempt(() => use(zeros(count)))).toBe("ok");
    expect(() => use([...zeros(count), 0])).toThrow(`${count} values`);
  }
});

test("a value is never refused early at a size that its JSON fits in", () => {
  const rich = { withBigInt: true, withDate: true, withMap: true, withSet: true, key: fc.string({ maxLength: 60 }) };
  const fits = fc.property(fc.oneof(fc.anything(rich), fc.uint8Array()), (data) => {
    let flat: ReturnType<typeof flatten>;
    try {
      flat = flatten({ data }, () => "It", true);
    } catch {
      return fc.pre(false);
    }
    const bytes = JSON.stringify(flat.json).length + (JSON.stringify(flat.types)?.length ?? 0);
    expect(flatten({ data }, () => "It", true, bytes)).toEqual(flat);
  });
  fc.assert(fits, { seed: 7, numRuns: 300 });
});

test("a codec may store data whose JSON would not fit", async () => {
  const { gzipSync, gunzipSync } = await import("node:zlib");
  const encode = (data) => gzipSync(JSON.stringify(data));
  const app = inMemory({ codec: { name: "gzip", encode, decode: (bytes) => JSON.parse(String(gunzipSync(bytes))) } });
  onTestFinished(() => app.close());
  expect(await outcome(put(app, { data: "x".repeat(2_000_000) }))).toBe("ok");
});

test("a schema's complaint is cut short, and quotes nothing of personal data too large to search", () => {
  const quoting = z.any().refine(() => false, { error: ({ input }) => `Bad: ${input}` });
  expect(() => validate(quoting, "x".repeat(1_000_000), () => "It")).toThrow(/^.{1000,1100}$/);
  const names = new Array(10_001).fill("Ada");
  expect(() => validate(quoting, names, () => "It", true)).toThrow(/^It is invalid. Invalid value$/);
});

test("an HTTP body may take 1 MiB and no more", async () => {
  const { postText } = await served();
  const send = async (bytes) => (await postText("/aggregates/odd/a/note", "1".padEnd(bytes))).status;
  expect([await send(2 ** 20), await send(2 ** 20 + 1)]).toEqual([200, 413]);
});

test("HTTP answers 503 for what is full and 413 for what is too large, whatever the message says", async () => {
  const { app, post } = await served();
  const statusFor = async (error) => {
    app.aggregate = () => ({ execute: () => Promise.reject(error) });
    return (await post("/aggregates/odd/a/note", 1)).status;
  };
  expect(await statusFor(new ContrailError(PAST, "The queue is past the limit.", { full: true }))).toBe(503);
  expect(await statusFor(new ContrailError(PAST, "Too much."))).toBe(413);
});

test("a command whose state is too large to send is not reported as unstored", async () => {
  const { app, post } = await served();
  for (const state of [new Array(VALUE_LIMITS.values + 1), new Array(100).fill("x".repeat(2 ** 20))]) {
    app.aggregate = () => ({ execute: async () => ({ state, version: 1, events: [] }) });
    expect((await post("/aggregates/odd/a/note", 1)).body).toMatchObject({ status: 500, code: "INTERNAL" });
  }
});

test("an import line may take eight times the largest commit and no more", async () => {
  const dir = mkdtempSync(join(tmpdir(), "limits-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const line = JSON.stringify({ aggregateType: "t", aggregateId: "a", version: 1, type: "E", time: new Date(0) });
  const check = (length) => {
    writeFileSync(join(dir, "file"), `${line.padEnd(length)}\n`);
    return outcome(checkFile(join(dir, "file"), { maxBodyBytes: 5_000, emptyLog: true }));
  };
  expect([await check(40_000), await check(40_001)]).toEqual(["ok", PAST]);
});

test("appends far past the limits, and an endless HTTP body, are refused in a heap of 256 MB", async () => {
  const { refusals } = await underCap(256, "far-past.mjs", "append", "http");
  expect(refusals).toHaveLength(17);
  expect(refusals.filter(({ code, message }) => code !== PAST || message.length > 400)).toEqual([]);
});
