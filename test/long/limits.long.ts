import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startServer } from "@contrail-es/server";
import { expect, inject, onTestFinished, test, vi } from "vitest";
import { underCap } from "../limits/child.js";
import { ANY, outcome, tally } from "../limits/fixtures.mjs";
import { newNamespace, openApp } from "../support/apps.js";

vi.setConfig({ testTimeout: 180_000 });
const FULL = "LIMIT_EXCEEDED full";

test("far past a limit, every door refuses within 3 s of CPU in a heap of 256 MB, and stores nothing", async () => {
  const { refusals, stored } = await underCap(256, "far-past.mjs");
  console.log(refusals.length, refusals.sort((a, b) => b.ms - a.ms).slice(0, 3));
  const bad = refusals.filter(
    ({ code, message, ms }) => code !== "LIMIT_EXCEEDED" || message.length > 400 || ms > 3_000,
  );
  expect({ bad, stored }).toEqual({ bad: [], stored: 0 });
});

test.each([
  ["without end", '{"data":"', 2 ** 33, /longer than the limit/],
  ["of 4 million levels", `{"data":${"[".repeat(4e6)}${"]".repeat(4e6)}}`, undefined, /nests more than/],
  ["of 2.7 million objects", `{"data":[${"{},".repeat(2.7e6)}{}]}`, undefined, /2000000 values/],
])("an import line %s is refused in a heap of 96 MB", (_what, start, size, message) => {
  const dir = mkdtempSync(join(tmpdir(), "limits-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const file = join(dir, "file");
  writeFileSync(file, start);
  if (size) truncateSync(file, size);
  const env = { NATS_URL: inject("natsUrl"), CONTRAIL_NAMESPACE: newNamespace() };
  const args = ["--max-old-space-size=96", "dist/bin.js", "import", file];
  const { status, stderr } = spawnSync(process.execPath, args, { env, encoding: "utf8", timeout: 60_000 });
  expect(stderr).toMatch(message);
  expect(status).toBeGreaterThan(0);
});

test("ten times the work takes less than 25 times the CPU", async () => {
  const results = await underCap(1_024, "load.mjs", "growth", inject("natsUrl"));
  console.log(results);
  expect(results.filter(({ usual, tenfold }) => tenfold > 25 * usual)).toEqual([]);
});

test("the heap stays flat over ten times as many aggregates and messages", async () => {
  const { usual, tenfold } = await underCap(256, "load.mjs", "memory", inject("natsUrl"));
  console.log({ usual, tenfold });
  expect(tenfold).toBeLessThan(usual + 10);
});

test("with the server stalled, 150,000 calls for distinct aggregates wait and the rest are refused", async () => {
  const server = await startServer({ sync: false });
  onTestFinished(() => server.kill().then(() => server.stop()));
  const { refused, heap } = await underCap(2_048, "load.mjs", "stalled", server.url, String(server.pid));
  console.log({ heap });
  expect(refused).toEqual({ [FULL]: 10_000 });
});

test("100,000 calls may wait for one aggregate and no more", async () => {
  expect(await underCap(512, "load.mjs", "hot")).toEqual({ ok: 100_000, [FULL]: 1 });
});

test("tell is refused once too many actors are busy, or too many messages wait in all", async () => {
  expect(await underCap(2_048, "load.mjs", "actors")).toEqual([
    { ok: 250_010, [FULL]: 1 },
    { ok: 251_000, [FULL]: 1 },
  ]);
});

test("past 10,000 waiting snapshots one is skipped with a warning, and its command succeeds", async () => {
  expect(await underCap(512, "load.mjs", "snapshots")).toEqual({
    outcomes: { ok: 10_001 },
    warnings: [expect.stringMatching(/was skipped. 10000 snapshots/)],
  });
});

test("appends are refused once 256 MiB wait for a stalled server, and taken again after it", async () => {
  const server = await startServer({ sync: false, config: "max_payload: 4MB" });
  onTestFinished(() => server.kill().then(() => server.stop()));
  const { store } = await openApp({ servers: server.url });
  const [events, stop] = [[{ type: "E", data: "x".repeat(4_000_000) }], new AbortController()];
  process.kill(server.pid, "SIGSTOP");
  const options = { ...ANY, signal: stop.signal, timeoutMs: 50_000 };
  const calls = Array.from({ length: 68 }, (_, id) => outcome(store.append("t", `${id}`, events, options)));
  stop.abort();
  expect(tally(await Promise.all(calls))).toEqual({ ABORTED: 67, "LIMIT_EXCEEDED full": 1 });
  process.kill(server.pid, "SIGCONT");
  expect((await store.append("t", "a", events, ANY)).version).toBe(1);
});
