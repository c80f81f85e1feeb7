import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { expect, inject, onTestFinished, test } from "vitest";
import { newNamespace, openApp } from "../../../test/support/apps.js";
import { note } from "../../store-jetstream/test/admin.js";

function launch(...argv) {
  const bin = fileURLToPath(new URL("../../../dist/bin.js", import.meta.url));
  const { PATH, NATS_SERVER_BIN } = process.env;
  const child = spawn(process.execPath, [bin, ...argv], { env: { PATH, NATS_SERVER_BIN } });
  onTestFinished(() => void child.kill("SIGKILL"));
  let stderr = "";
  child.stderr.on("data", (chunk) => {
    stderr += chunk;
  });
  const ended = once(child, "close").then(([code]) => ({ code, stderr }));
  const line = once(createInterface({ input: child.stdout }), "line").then(([text]) => JSON.parse(text));
  return { child, ended, first: Promise.race([line, ended]) };
}

test.for(["SIGINT", "a closed pipe"])("tail ends quietly on %s", async (how) => {
  const namespace = newNamespace();
  const app = await openApp({ namespace });
  await note(app, "a", 1);
  const { child, first, ended } = launch("tail", "--json", "-s", inject("natsUrl"), "-n", namespace);
  expect(await first).toMatchObject({ data: 1 });
  if (how === "SIGINT") child.kill("SIGINT");
  else {
    await once(child.stdout.destroy(), "close");
    await note(app, "a", 2);
  }
  expect(await ended).toEqual({ code: 0, stderr: "" });
});

test("dev serves NATS and the console until SIGINT", async () => {
  const dir = mkdtempSync(join(tmpdir(), "contrail-dev-"));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  const { child, first, ended } = launch("dev", "--json", "--dir", dir, "--port", "0", "--console-port", "0");
  const started = await first;
  expect(started).toMatchObject({ namespace: "dev", dir });
  const app = await openApp({ servers: started.server, namespace: "dev" });
  await note(app, "a", 1);
  await app.close();
  expect(await (await fetch(started.console)).text()).toContain("<html");
  child.kill("SIGINT");
  expect(await ended).toEqual({ code: 0, stderr: "" });
});
