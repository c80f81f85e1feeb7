import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { createClient } from "contrail-es/client";
import { startServer } from "contrail-es/server";
import { expect, inject, onTestFinished, test } from "vitest";
import { eventually, watch } from "../../packages/client/test/fixtures.js";
import { openBrowser, siteFiles } from "../../packages/client/test/pages.js";
import { newNamespace } from "../support/apps.js";
import { needs } from "../support/needs.js";

needs("chromium");

async function startProcess(settings) {
  const program = fileURLToPath(new URL("../../packages/client/test/serve.mjs", import.meta.url));
  const child = spawn(process.execPath, [program], { stdio: ["pipe", "pipe", "inherit"] });
  onTestFinished(() => void child.kill("SIGKILL"));
  child.stdin.end(JSON.stringify(settings));
  const exited = once(child, "exit");
  const [line] = await Promise.race([once(child.stdout, "data"), exited.then(() => expect.unreachable("It exited."))]);
  return { port: Number(line), kill: () => child.kill("SIGKILL") && exited };
}

test("one page books a seat and another sees it change, through a kill and a restart of the server", async () => {
  const connection = { servers: inject("natsUrl"), namespace: newNamespace(), leaseMs: 3_000 };
  const settings = { connection, files: await siteFiles(), port: 0 };
  const first = await startProcess(settings);
  const { pageOf, errors } = await openBrowser(`http://127.0.0.1:${first.port}`);
  const [ada, bob] = [await pageOf("ada"), await pageOf("bob")];
  const book = () =>
    ada.evaluate(`client.run("book", { course: "c0" }, { timeoutMs: 60000 }).then(({ free }) => free)`);
  const bobHas = (selector, texts) =>
    eventually(async () => expect(await bob.locator(selector).allTextContents()).toEqual(texts));

  await bob.evaluate(`
    for (let at = 0; at < 20; at++) void show("c" + at);
    window.students = [];
    void contrail.consumeFeed({
      url: "/api/events",
      headers: { user: "bob" },
      offsets: contrail.memoryOffsets(),
      pollMs: 50,
      backoff: { maxDelayMs: 500 },
      onEvent: ({ version, data }) => students.push(data.student + version),
    });
  `);
  await bobHas(".live", Array(20).fill("-"));
  expect(await book()).toBe(2);
  await bobHas("#c0", ["-2"]);

  await first.kill();
  await bobHas(".live", []);
  const booking = book();
  await startProcess({ ...settings, port: first.port });
  expect(await booking).toBe(1);
  await bobHas(".live", ["-21", ...Array(19).fill("-")]);
  expect(await ada.evaluate(`client.query("course", { id: "c0" })`)).toMatchObject({
    documents: [{ value: { free: 1 } }],
  });

  expect(await book()).toBe(0);
  await bobHas("#c0", ["-210"]);
  await eventually(async () => expect(await bob.evaluate("students")).toEqual(["ada1", "ada2", "ada3"]));
  expect(errors).toEqual([]);
}, 180_000);

test("a client of two processes reads its writes, and goes on after the store is restored from an older copy", async () => {
  const root = mkdtempSync(join(tmpdir(), "contrail-client-"));
  const [dir, backup] = [join(root, "store"), join(root, "backup")];
  let nats = await startServer({ dir });
  onTestFinished(() => nats.stop().then(() => rmSync(root, { recursive: true })));
  const start = (port) =>
    startProcess({ connection: { servers: nats.url, namespace: "school", leaseMs: 3_000 }, files: {}, port });
  let processes = [await start(0), await start(0)];
  async function whileStopped(work) {
    await Promise.all(processes.map(({ kill }) => kill()));
    await nats.stop();
    work();
    nats = await startServer({ dir });
    processes = await Promise.all(processes.map(({ port }) => start(port)));
  }
  let requests = 0;
  const client = createClient({
    url: `http://127.0.0.1:${processes[0].port}/api`,
    headers: { user: "ada" },
    fetch: (url, init) => fetch(Object.assign(new URL(url), { port: processes[requests++ % 2].port }), init),
  });
  const book = async () => (await client.run("book", { course: "c1" })).free;
  const read = async () => (await client.query("course", { id: "c1" })).documents[0].value.free;
  const seen = watch(client, "course", { id: "c1" });
  const shows = (free) => expect.poll(() => seen.free.at(-1), { timeout: 30_000 }).toBe(free);

  expect([await book(), await read()]).toEqual([2, 2]);
  await whileStopped(() => cpSync(dir, backup, { recursive: true }));
  expect([await book(), await read(), await book(), await read()]).toEqual([1, 1, 0, 0]);
  await shows(0);

  await whileStopped(() => {
    rmSync(dir, { recursive: true });
    cpSync(backup, dir, { recursive: true });
  });
  expect(await read()).toBe(2);
  await shows(2);
  expect([await book(), await read()]).toEqual([1, 1]);
  await shows(1);
  expect(seen.error).toBeUndefined();
}, 180_000);
