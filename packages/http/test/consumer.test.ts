import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { consumeFeed, fileOffsets, memoryOffsets, toNodeListener } from "contrail-es/http";
import { expect, onTestFinished, test } from "vitest";
import { collect, recordingLogger } from "../../../test/support/apps.js";
import { ANY, deposit, eventually, listen, RICH, served } from "./fixtures.js";

async function feed(options = {}) {
  const { app, handler } = await served(options);
  const server = await listen(toNodeListener(handler));
  const url = `${server.url}/events`;
  const amounts = [];
  const consume = (own = {}) => {
    const onEvent = ({ data }) => amounts.push(data.amount);
    const backoff = { firstDelayMs: 2, maxDelayMs: 20 };
    const consumer = consumeFeed({
      url,
      onEvent,
      offsets: memoryOffsets(),
      pollMs: 5,
      backoff,
      logger: recordingLogger(),
      ...own,
    });
    onTestFinished(() => consumer.stop());
    return consumer;
  };
  return { app, server, url, amounts, consume };
}

function offsetFile() {
  const folder = mkdtempSync(join(tmpdir(), "contrail-offsets-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return join(folder, "new", "offset");
}

test("events arrive whole and in order, and the offset passes those that are not exposed", async () => {
  const { app, consume } = await feed();
  await app.store.append(
    "odd",
    "a",
    [{ type: "Noted", data: RICH, metadata: { at: new Date(1) } }, { type: "Noted" }],
    ANY,
  );
  const { position } = await app.store.append("hidden", "h", [{ type: "Noted" }], ANY);
  const [events, offsets] = [[], memoryOffsets()];
  {
    await using consumer = consume({ offsets, limit: 1, onEvent: (event) => events.push(event) });
    await consumer.waitFor(position);
    expect(consumer.status()).toMatchObject({ state: "live", position });
  }
  expect(events).toEqual(await collect(app.store.read("odd", "a")));
  expect(await offsets.load()).toBe(position);
});

test("it goes on through a restart of the server with no gap and no repeat", async () => {
  const { app, server, amounts, consume } = await feed();
  const consumer = consume();
  await consumer.waitFor(await deposit(app, 1, 2));
  await server.stop();
  const position = await deposit(app, 3, 4);
  await eventually(() =>
    expect(consumer.status()).toMatchObject({ state: "retrying", lastError: { code: "UNAVAILABLE" } }),
  );
  await server.start();
  await consumer.waitFor(position);
  expect(amounts).toEqual([1, 2, 3, 4]);
});

test("a process that cannot import NATS is killed inside a page, and its successor repeats only that page", async () => {
  const { app, url, amounts, consume } = await feed();
  const position = await deposit(app, 1, 2, 3, 4, 5);
  const file = offsetFile();
  const here = (name) => fileURLToPath(new URL(name, import.meta.url));
  const child = spawn(process.execPath, ["--import", here("no-nats.mjs"), here("consume.mjs"), url, file, "4"]);
  onTestFinished(() => void child.kill("SIGKILL"));
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (output += chunk));
  await eventually(() => expect(output).toBe("1\n2\n3\n4\n"));
  child.kill("SIGKILL");
  await once(child, "exit");

  const consumer = consume({ offsets: fileOffsets(file) });
  await consumer.waitFor(position);
  await consumer.stop();
  expect(amounts).toEqual([3, 4, 5]);
  expect(readdirSync(dirname(file))).toEqual(["offset"]);
  expect(await fileOffsets(file).load()).toBe(position);
  writeFileSync(file, "");
  await expect(fileOffsets(file).load()).rejects.toThrow(file);
});

test("a handler that throws gets the same event again, after a pause that a stop cuts short", async () => {
  const { app, consume } = await feed();
  const [first, last] = [await deposit(app, 1), await deposit(app, 2, 3)];
  const [tried, offsets] = [[], memoryOffsets()];
  const onEvent = ({ data }) => {
    if (tried.push(data.amount) < 5 && data.amount === 2) throw new Error("not yet");
  };
  const patient = consume({ onEvent, offsets, backoff: { firstDelayMs: 600_000, maxDelayMs: 600_000 } });
  await eventually(() => expect(patient.status().failures).toBe(1));
  await expect(patient.waitFor(last, { timeoutMs: 50 })).rejects.toThrow(/retrying.*not yet/);
  await patient.stop();
  expect([tried, await offsets.load()]).toEqual([[1, 2], first]);
  await consume({ onEvent, offsets }).waitFor(last);
  expect(tried).toEqual([1, 2, 2, 2, 2, 3]);
});

test("a pause holds events back until resume, also from inside the handler", async () => {
  const { app, amounts, consume } = await feed();
  const [first, last] = [await deposit(app, 1), await deposit(app, 2)];
  const offsets = memoryOffsets();
  const consumer = consume({ offsets, onEvent: ({ data }) => amounts.push(data.amount) === 1 && consumer.pause() });
  await consumer.waitFor(first);
  await consumer.pause();
  expect([amounts, consumer.status().state, await offsets.load()]).toEqual([[1], "paused", first]);
  await expect(consumer.waitFor(last, { timeoutMs: 50 })).rejects.toMatchObject({ code: "TIMEOUT" });
  consumer.resume();
  await consumer.waitFor(last);
  await consumer.stop();
  expect([amounts, consumer.status().state]).toEqual([[1, 2], "stopped"]);
  expect(() => consumer.resume()).toThrow(/stopped/);
});

test("an offset that cannot be saved holds the consumer at its page, and fails the stop", async () => {
  const { app, amounts, consume } = await feed();
  await deposit(app, 1, 2);
  const consumer = consume({
    limit: 1,
    offsets: { load: async () => undefined, save: () => Promise.reject(new Error("disk full")) },
  });
  await eventually(() => expect(consumer.status().failures).toBeGreaterThan(3));
  await expect(consumer.stop()).rejects.toThrow(/disk full/);
  expect(amounts).toEqual([1]);
});

test("a denial, a wrong URL, a silent server and an offset from another log each show as the last error", async () => {
  const { app, server, consume } = await feed({
    authorize: (request) => request.headers.get("authorization") === "good",
  });
  const fails = (consumer, code) => eventually(() => expect(consumer.status().lastError).toMatchObject({ code }));
  const headers = { authorization: "good" };
  await fails(consume({ headers, url: `${server.url}/openapi.json` }), "MISCONFIGURED");
  await fails(consume({ headers, offsets: memoryOffsets("00000000000099-0000") }), "INVALID_INPUT");
  await fails(consume({ url: (await listen(() => {})).url, timeoutMs: 200 }), "TIMEOUT");
  await fails(consume({ headers, url: `${server.url}/none` }), "MISCONFIGURED");
  await fails(consume({ headers: () => ({ a: "\n1\n2" }) }), "INVALID_INPUT");
  let authorization = "bad";
  const renewing = consume({ headers: async () => ({ authorization }) });
  await fails(renewing, "UNAUTHORIZED");
  authorization = "good";
  await renewing.waitFor(await deposit(app, 1));
  for (const bad of [{ url: "events" }, { offsets: undefined }, { limit: 0 }, { headers: { a: "\n1\n2" } }]) {
    expect(() => consume(bad)).toThrow(new RegExp(`^${Object.keys(bad)[0]}`));
  }
});
