import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { inMemory } from "contrail-es";
import { expect, inject, test } from "vitest";
import { audit } from "../src/audit.js";
import { Counter } from "../src/counter.js";

test("given servers, the demo replaces the leader that it kills, and kills no server", async () => {
  const demo = fileURLToPath(new URL("../src/demo.ts", import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, ["--import", "tsx", demo, ...inject("clusterUrls")]);
  const [before, after] = stdout.matchAll(/Leader: (\S+) \(token (\d+)\)\. Shards: (.*)/g);
  expect(stdout.match(/^Killing .*/gm)).toEqual([`Killing the leader, ${before[1]}, with SIGKILL`]);
  expect(after[1]).not.toBe(before[1]);
  expect(Number(after[2])).toBeGreaterThan(Number(before[2]));
  expect(after[3]).not.toContain(before[1]);
  expect(stdout).toContain("each is in the log once");
});

test("the audit finds a lost command and a repeated one", async () => {
  await using app = inMemory();
  await app.aggregate(Counter).execute("a", "count", { ticket: 1 });
  await expect(audit(app, [1, 2])).rejects.toThrow("not in the log: 2");
  await app.aggregate(Counter).execute("a", "count", { ticket: 1 });
  await expect(audit(app, [1])).rejects.toThrow("Ticket 1 is in the log twice");
});
