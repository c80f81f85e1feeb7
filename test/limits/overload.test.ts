import { existsSync, readdirSync, readFileSync } from "node:fs";
import { startServer } from "@contrail-es/server";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { openApp } from "../support/apps.js";
import { Notes, outcome, tally } from "./fixtures.mjs";

let server: Awaited<ReturnType<typeof startServer>>;
beforeAll(async () => {
  server = await startServer({ sync: false, config: "max_payload: 4MB" });
});
afterAll(() => server.stop());

/** Freezes the server, and gives what thaws it. */
async function stall() {
  const thaw = () => void process.kill(server.pid, "SIGCONT");
  process.kill(server.pid, "SIGSTOP");
  onTestFinished(thaw);
  // The signal takes effect only when each thread next runs.
  const tasks = `/proc/${server.pid}/task`;
  const isStopped = (task) => readFileSync(`${tasks}/${task}/stat`, "utf8").includes(") T ");
  await vi.waitUntil(() => !existsSync(tasks) || readdirSync(tasks).every(isStopped), { timeout: 20_000, interval: 5 });
  return thaw;
}

test("a commit may hold 10,000 events and no more", async () => {
  const notes = (await openApp({ servers: server.url })).aggregate(Notes);
  expect((await notes.execute("a", "many", 10_000)).version).toBe(10_000);
  await expect(notes.execute("a", "many", 10_001)).rejects.toThrow("past the limit of 10000");
});

test("publish waits for a stalled server, is refused once 64 MiB wait, and keeps its order", async () => {
  const [{ bus }, seen] = [await openApp({ servers: server.url }), []];
  await bus.subscribe("small", ({ data }) => seen.push(data));
  const large = "x".repeat(2 ** 20);
  const thaw = await stall();
  for (let count = 0; count < 8; count++) await bus.publish("large", large);
  expect(await outcome(bus.publish("large", large, { timeoutMs: 20 }))).toBe("TIMEOUT");
  const stop = new AbortController();
  const first = outcome(bus.publish("small", 1, { signal: stop.signal }));
  stop.abort();
  expect(await first).toBe("ABORTED");

  const second = bus.publish("small", 2);
  const flood = Array.from({ length: 57 }, () => outcome(bus.publish("large", large)));
  expect(await flood.at(-1)).toBe("LIMIT_EXCEEDED full");
  thaw();
  await second;
  expect(tally(await Promise.all(flood))).toEqual({ ok: 55, "LIMIT_EXCEEDED full": 2 });
  await bus.publish("small", 3);
  await vi.waitFor(() => expect(seen).toEqual([1, 2, 3]), { timeout: 20_000, interval: 5 });
});
