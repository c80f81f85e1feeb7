import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Writable } from "node:stream";
import { setImmediate } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { openClient } from "@contrail-es/connection";
import type { Log } from "@contrail-es/event";
import { openLog } from "@contrail-es/store-jetstream";
import { afterAll, expect, inject, onTestFinished, test } from "vitest";
import { collect, newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";
import { startProxy } from "../../../test/support/proxy.js";
import { exportLog, type ImportLog, type ImportPhase, importFile } from "../src/transfer/index.js";

const wait = { timeoutMs: 30_000 };
const dir = mkdtempSync(join(tmpdir(), "contrail-transfer-"));
afterAll(() => rmSync(dir, { recursive: true }));

async function logOf(namespace = newNamespace(), servers: string | string[] = inject("natsUrl")): Promise<ImportLog> {
  const client = await openClient({ servers }, namespace, recordingLogger(), wait);
  onTestFinished(() => client.close(wait));
  return openLog(client, undefined, wait);
}

function fileOf(text: string): string {
  const path = join(dir, randomUUID());
  writeFileSync(path, text);
  return path;
}

async function exported(log: Log): Promise<string> {
  let text = "";
  const write = (chunk: Buffer, _: string, done: () => void): void => {
    text += chunk;
    done();
  };
  await exportLog(log, new Writable({ write }), { wait });
  return text;
}

/** Lines as an export writes them: commits of two events, which go round seven aggregates. */
function linesOf(commits: number, data = "x"): string[] {
  return Array.from({ length: 2 * commits }, (_, index) => {
    const place = { aggregateId: `${(index >> 1) % 7}`, version: 2 * Math.floor(index / 14) + (index % 2) + 1 };
    const event = { id: randomUUID(), type: "T", time: "2026-01-01T00:00:00.000Z", data };
    const commitContinues = index % 2 === 0 || undefined;
    return `${JSON.stringify({ format: 1, aggregateType: "a", ...place, commitContinues, ...event })}\n`;
  });
}

test("events go through an export and an import unchanged, with no codec at hand", async () => {
  const [from, to] = [newNamespace(), newNamespace()];
  const codec = {
    name: "text",
    encode: (data: unknown) => Buffer.from(JSON.stringify(data)),
    decode: (bytes: Uint8Array) => JSON.parse(Buffer.from(bytes).toString()),
  };
  const [plain, coded] = [await openApp({ namespace: from }), await openApp({ namespace: from, codec })];
  const data = { when: new Date(5), big: 2n ** 70n, map: new Map([[1, new Set([-0])]]), text: "\u009b\ud800", n: 1e20 };
  const event = { type: "T", data, metadata: { at: new Date(1) }, commandId: "c", schemaVersion: 2 };
  await plain.store.append("a", "é.*", [event, { type: "U", time: new Date(-1e14) }], { expectedVersion: 0 });
  await coded.store.append("b", "1", [event], { expectedVersion: 0 });
  await plain.store.append("a", "é.*", [event], { expectedVersion: 2 });

  const text = await exported(await logOf(from));
  expect(text).not.toContain("\u009b");
  const [log, path] = [await logOf(to), fileOf(text)];
  expect(await importFile(log, path, { wait })).toEqual({ imported: 4, skipped: 0 });
  expect(await importFile(log, path, { wait })).toEqual({ imported: 0, skipped: 4 });
  expect(await exported(log)).toBe(text);
  const copy = await openApp({ namespace: to, codec });
  expect(await collect(copy.store.readAll())).toEqual(await collect(coded.store.readAll()));
});

test("traces, transactions, sealed data and types that start with $ are carried through", async () => {
  const line = JSON.parse(linesOf(1)[1] as string);
  const more = { traceparent: "00-ab", transactionId: "t", sealed: [{ key: "k.1", fields: ["x"], data: "AAAA" }] };
  const text = `${JSON.stringify({ ...line, aggregateType: "$timer", version: 1, ...more })}\n`;
  const log = await logOf();
  await importFile(log, fileOf(text), { wait });
  expect(await exported(log)).toBe(text);
});

test("a short line loads, and a second import knows it", async () => {
  const namespace = newNamespace();
  const log = await logOf(namespace);
  const line = { aggregateType: "a", aggregateId: "1", version: 1, type: "T", time: "2020-01-01T01:00:00+01:00" };
  await importFile(log, fileOf(JSON.stringify({ ...line, data: { a: 1, b: 2 } })), { wait });
  const again = fileOf(JSON.stringify({ data: { b: 2, a: 1 }, metadata: {}, ...line }));
  expect(await importFile(log, again, { wait })).toEqual({ imported: 0, skipped: 1 });
  const events = await collect((await openApp({ namespace })).store.read("a", "1"));
  expect(events).toMatchObject([{ time: new Date("2020-01-01T00:00:00Z"), data: { a: 1, b: 2 } }]);
});

test("a history that differs or does not join up is named before anything is written, and one that joins is taken", async () => {
  const [log, lines] = [await logOf(), linesOf(21)];
  await importFile(log, fileOf(lines.slice(0, 14).join("")), { wait });
  const fresh = linesOf(1).map((line) => line.replace('"a"', '"new"'));
  const changed = lines.map((line, index) => (index === 9 ? line.replace('"x"', '"y"') : line));
  await expect(importFile(log, fileOf([...fresh, ...changed].join("")), { wait })).rejects.toThrow(
    /^Line 12: Version 2 of a "4" differs in its "data"/,
  );
  await expect(importFile(log, fileOf([...fresh, ...lines.slice(28)].join("")), { wait })).rejects.toThrow(
    /^Line 3: .*version 5, but the log has it only up to version 2/,
  );
  expect(await log.lastSequence(wait)).toBe(7);
  await importFile(log, fileOf(lines.slice(14).join("")), { wait });
  expect(await exported(log)).toBe(lines.join(""));
});

/** A log that counts the reads made of it. */
function counting(log: ImportLog): ImportLog & { reads: number } {
  const counted = { ...log, reads: 0 };
  for (const name of ["last", "get", "scan"] as const) {
    const read = log[name] as (...args: unknown[]) => unknown;
    const countedRead = (...args: unknown[]): unknown => {
      counted.reads++;
      return read(...args);
    };
    Object.assign(counted, { [name]: countedRead });
  }
  return counted;
}

test("a resumed or second import reads the log in one scan, also among other commits", async () => {
  // Large enough for several batches, and each commit is of another aggregate.
  const [line] = linesOf(1, "x".repeat(40_000)).slice(1) as [string];
  const lineOf = (id: string): string => `${JSON.stringify({ ...JSON.parse(line), aggregateId: id, version: 1 })}\n`;
  const lines = Array.from({ length: 80 }, (_, index) => lineOf(`${index}`));
  const [start, whole] = [fileOf(lines.slice(0, 40).join("")), fileOf(lines.join(""))];
  const [alone, shared] = [await logOf(), await logOf()];

  await importFile(alone, start, { wait });
  const resumed = counting(alone);
  expect(await importFile(resumed, whole, { wait })).toEqual({ imported: 40, skipped: 40 });
  expect(resumed.reads).toBeLessThan(5);
  expect(await exported(alone)).toBe(lines.join(""));
  const late = lineOf("late").replace('"version":1', '"version":2');
  await expect(importFile(alone, fileOf([...lines, lineOf("new"), late].join("")), { wait })).rejects.toThrow(
    /^Line 82: .*the log has none of its events/,
  );
  expect(await alone.lastSequence(wait)).toBe(80);

  for (const path of [fileOf(lineOf("before")), start, fileOf(lineOf("between")), whole]) {
    await importFile(shared, path, { wait });
  }
  const second = counting(shared);
  expect(await importFile(second, whole, { wait })).toEqual({ imported: 0, skipped: 80 });
  expect(second.reads).toBeLessThan(5);
});

test("what is stored in another order or grouping is still skipped, and still compared", async () => {
  const [log, lines] = [await logOf(), linesOf(14)];
  await importFile(log, fileOf(lines.join("")), { wait });
  const swapped = [...lines.slice(0, 2), ...lines.slice(4, 6), ...lines.slice(2, 4), ...lines.slice(6)];
  const split = lines.map((line) => line.replace('"commitContinues":true,', ""));
  for (const same of [lines, swapped, split]) {
    expect(await importFile(log, fileOf(same.join("")), { wait })).toEqual({ imported: 0, skipped: 28 });
    const changed = same.map((line, index) => (index === 27 ? line.replace('"x"', '"y"') : line));
    await expect(importFile(log, fileOf(changed.join("")), { wait })).rejects.toThrow(/^Line 28: .* differs/);
  }
});

test("a file that changes between the passes writes nothing", async () => {
  const [log, path] = [await logOf(), fileOf(linesOf(2).join(""))];
  const onProgress = (): void => appendFileSync(path, "\n");
  await expect(importFile(log, path, { wait, onProgress })).rejects.toThrow(/changed while it was being read/);
  expect(await log.lastSequence(wait)).toBe(0);
});

test("a file that changes during the writing has none of its new bytes stored", async () => {
  const text = linesOf(20, "x".repeat(100_000)).join("");
  const [log, path] = [await logOf(), fileOf(text)];
  const onProgress = (phase: ImportPhase): void => {
    if (phase === "Importing") writeFileSync(path, text.replaceAll("xx", "yy"));
  };
  await expect(importFile(log, path, { wait, onProgress })).rejects.toThrow(/changed while.*had stored \d+ events/);
  expect(text.startsWith(await exported(log))).toBe(true);
});

test("a different event that a live writer stores after the check stops the import", async () => {
  const namespace = newNamespace();
  const [log, app] = [await logOf(namespace), await openApp({ namespace })];
  let live: Promise<unknown> | undefined;
  const afterLiveWrite =
    <Args extends unknown[], Result>(write: (...args: Args) => Promise<Result>) =>
    async (...args: Args): Promise<Result> => {
      live ??= app.store.append("a", "1", [{ type: "Live" }], { expectedVersion: 0 });
      await live;
      return write(...args);
    };
  const raced = {
    ...log,
    append: afterLiveWrite(log.append),
    bulk: { ...log.bulk, append: afterLiveWrite(log.bulk.append) },
  };
  await expect(importFile(raced, fileOf(linesOf(3).join("")), { wait })).rejects.toThrow(/^Line 3: /);
  expect(await log.lastSequence(wait)).toBe(2);
});

test("rival imports on three replicas store each event once, in the file's order", async () => {
  const [namespace, text] = [newNamespace(), linesOf(100).join("")];
  const logs = [await logOf(namespace, inject("clusterUrls")), await logOf(namespace, inject("clusterUrls"))];
  const results = await Promise.all(logs.map((log) => importFile(log, fileOf(text), { wait })));
  expect(results.map(({ imported, skipped }) => imported + skipped)).toEqual([200, 200]);
  expect(await exported(logs[0] as Log)).toBe(text);
});

test("a commit that is lost on the way keeps its place", async () => {
  const proxy = await startProxy(inject("natsUrl"));
  onTestFinished(() => proxy.close());
  const [log, text] = [await logOf(newNamespace(), proxy.url), linesOf(20).join("")];
  await Promise.all([proxy.dropRequest(".events.a.3"), importFile(log, fileOf(text), { wait })]);
  expect(await exported(log)).toBe(text);
});

test("a killed import leaves whole commits from the start of the file, and a second run adds the rest", async () => {
  const [namespace, lines] = [newNamespace(), linesOf(600)];
  const [log, path] = [await logOf(namespace), fileOf(lines.join(""))];
  const proxy = await startProxy(inject("natsUrl"));
  onTestFinished(() => proxy.close());
  const bin = fileURLToPath(new URL("../../../dist/bin.js", import.meta.url));
  const args = [bin, "import", path, "--server", proxy.url, "--namespace", namespace];
  const child = spawn(process.execPath, args, { stdio: "ignore" });
  onTestFinished(() => void child.kill("SIGKILL"));
  let sent = 0;
  proxy.onRequest(({ subject }) => {
    if (!subject.includes(".events.a.") || ++sent !== 100) return;
    proxy.blackhole("requests");
    child.kill("SIGKILL");
  });
  expect(await once(child, "exit")).toEqual([null, "SIGKILL"]);

  const stored = 2 * (await log.lastSequence(wait));
  expect(stored).toBeGreaterThan(0);
  expect(await exported(log)).toBe(lines.slice(0, stored).join(""));
  expect(await importFile(log, path, { wait })).toEqual({ imported: 1200 - stored, skipped: stored });
  expect(await exported(log)).toBe(lines.join(""));
});

test("an export waits for a slow reader, and fails with a broken one", async () => {
  const log = await logOf();
  await importFile(log, fileOf(linesOf(30, "x".repeat(20_000)).join("")), { wait });
  let most = 0;
  const slow: Writable = new Writable({
    async write(_chunk, _encoding, done) {
      await setImmediate();
      most = Math.max(most, slow.writableLength);
      done();
    },
  });
  expect(await exportLog(log, slow, { wait })).toEqual({ events: 60 });
  expect(most).toBeGreaterThan(0);
  expect(most).toBeLessThan(128 * 1024);
  const broken = new Writable({ write: (_chunk, _encoding, done) => done(new Error("The disk is full")) });
  await expect(exportLog(log, broken, { wait })).rejects.toThrow("The disk is full");
});
