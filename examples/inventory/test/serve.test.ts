import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test, vi } from "vitest";

function start(command, args, env) {
  const child = spawn(command, args, { env: { ...process.env, ...env } });
  onTestFinished(() => void child.kill());
  const started = { child, output: "", closed: once(child, "close") };
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (started.output += chunk));
  return started;
}

const shows = (started, pattern) => vi.waitFor(() => expect(started.output).toMatch(pattern), { timeout: 30_000 });

test("each curl command in the README prints what the README shows, and the service then stops cleanly", {
  tags: ["bash", "curl"],
}, async () => {
  const readme = readFileSync(new URL("../README.md", import.meta.url), "utf8");
  const lines = [...readme.matchAll(/```console\n([^`]*)\n```/g)].flatMap(([, block]) => block.split("\n"));
  const commands = lines.filter((line) => line.startsWith("$ ")).map((line) => line.slice(2));
  const shown = lines.filter((line) => !line.startsWith("$ ")).join("\n");
  const expected = new RegExp(`^${shown.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&").replaceAll("…", ".*")}\n\n`);
  expect(commands.length).toBeGreaterThan(10);

  const serve = fileURLToPath(new URL("../src/serve.ts", import.meta.url));
  const service = start(process.execPath, ["--import", "tsx", serve], { PORT: "0" });
  await shows(service, /Serving \S+\n/);
  const API = /Serving (\S+)/.exec(service.output)[1];
  const shell = start("bash", ["-ec", commands.join("\n")], { API, no_proxy: "127.0.0.1" });
  await shows(shell, expected);
  await shows(service, /Low stock: kettle, 4 left/);

  // The last command is still following the feed.
  service.child.kill("SIGTERM");
  expect(await service.closed).toEqual([0, null]);
  await shell.closed;
});
