import { execFile } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, inject, onTestFinished, test } from "vitest";
import { Account } from "../support/account.js";
import { newNamespace, openApp } from "../support/apps.js";

const run = promisify(execFile);
const [ACCOUNTS, ROUNDS] = [1_000, 50];

test("100,000 events go through the installed bin in a small heap, and load to the same states", async () => {
  const cwd = mkdtempSync(join(tmpdir(), "contrail-transfer-"));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  await run("npm", ["pack", "--pack-destination", cwd], { cwd: fileURLToPath(new URL("../..", import.meta.url)) });
  const [tarball] = readdirSync(cwd);
  writeFileSync(join(cwd, "package.json"), '{"private":true}');
  await run("npm", ["install", "--no-audit", "--no-fund", "--prefer-offline", `./${tarball}`], { cwd });
  const contrail = async (args: string): Promise<string> => {
    const env = { ...process.env, NODE_OPTIONS: "--max-old-space-size=48" };
    const started = performance.now();
    const command = `node_modules/.bin/contrail ${args} --server ${inject("natsUrl")}`;
    const { stdout } = await run("sh", ["-c", command], { cwd, env });
    console.log(`contrail ${args}: ${Math.round(performance.now() - started)} ms`);
    return stdout;
  };

  const [from, to] = [newNamespace(), newNamespace()];
  const source = await openApp({ namespace: from, timeoutMs: 60_000 });
  const ids = Array.from({ length: ACCOUNTS }, (_, index) => `account-${index}`);
  // The note makes the file larger than the heap.
  const metadata = { note: "n".repeat(400) };
  for (let round = 0; round < ROUNDS; round++) {
    const appends = ids.map((id, index) => {
      const events = [
        { type: "Deposited", data: { amount: index + round + 2 }, metadata },
        { type: "Withdrawn", data: { amount: 1 }, metadata },
      ];
      return source.store.append("account", id, events, { expectedVersion: 2 * round });
    });
    await Promise.all(appends);
  }

  await contrail(`export --namespace ${from} > from.jsonl`);
  const load = `import from.jsonl --json --namespace ${to}`;
  expect(JSON.parse(await contrail(load))).toEqual({ imported: 100_000, skipped: 0 });
  expect(JSON.parse(await contrail(load))).toEqual({ imported: 0, skipped: 100_000 });
  await contrail(`export --namespace ${to} > to.jsonl`);
  expect(readFileSync(join(cwd, "to.jsonl")).equals(readFileSync(join(cwd, "from.jsonl")))).toBe(true);

  const [originals, copies] = [source.aggregate(Account), (await openApp({ namespace: to })).aggregate(Account)];
  for (const id of ids) {
    const [original, copy] = await Promise.all([originals.load(id), copies.load(id)]);
    expect([copy.version, copy.state]).toEqual([2 * ROUNDS, original.state]);
  }
}, 900_000);
