// What a load makes the server read from disk, as the kernel counts it, on a log of about 350 MB.
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join } from "node:path";
import { connect as connectNats } from "@nats-io/transport-node";
import * as current from "contrail-es";
import { startServer } from "contrail-es/server";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { z } from "zod";
import { recordingLogger } from "../support/apps.js";
import { firstReleaseFolder } from "./first-release/build.js";

const released = createRequire(import.meta.url)(join(await firstReleaseFolder(), "dist/index.js"));
const BLOCK = 8 * 1024 * 1024;
const ROUNDS = 40;
const namespace = "large";
const range = (count) => [...Array(count).keys()];
const defineCounter = (contrail) =>
  contrail.defineAggregate({
    name: "counter",
    events: { Added: z.null() },
    commands: { add: z.number() },
    initial: () => 0,
    evolve: { Added: (count) => count + 1 },
    decide: { add: (_count, events) => range(events).map(() => ({ type: "Added", data: null })) },
  });

describe.runIf(existsSync("/proc/self/io"))("on a log that the server does not hold in memory", () => {
  const logger = recordingLogger();
  let server: Awaited<ReturnType<typeof startServer>>;
  const bytesRead = async () => Number(/rchar: (\d+)/.exec(await readFile(`/proc/${server.pid}/io`, "utf8"))[1]);

  async function open(contrail) {
    const app = await contrail.connect({ servers: server.url, namespace, logger, timeoutMs: 60_000 });
    const Counter = defineCounter(contrail);
    return { app, Counter, counters: app.aggregate(Counter) };
  }

  /** A load in a new process, with the blocks' worth of bytes that the server read, and the messages that it was asked for. */
  async function coldLoad(id, checked?) {
    await server.restart();
    const { app, counters } = await open(current);
    if (checked) {
      // A process checks its first snapshot of each writer against a replay.
      await counters.load(checked, { version: 1_000 });
      await server.restart();
      await app.store.head();
    }
    const watcher = await connectNats({ servers: server.url });
    const gets = [];
    for (const api of ["DIRECT.GET", "STREAM.MSG.GET"])
      watcher.subscribe(`$JS.API.${api}.>`, { callback: (_, get) => void gets.push(`${get.subject} ${get.string()}`) });
    await watcher.flush();
    const before = await bytesRead();
    const { state } = await counters.load(id);
    const blocks = ((await bytesRead()) - before) / BLOCK;
    await watcher.flush();
    // Apart from any load, a new app looks at the log's last commit to check that none was lost.
    const { state: log } = (await watcher.request(`$JS.API.STREAM.INFO.contrail-events-${namespace}`)).json();
    const requests = gets.filter((get) => !get.endsWith(`{"seq":${log.last_seq}}`));
    await Promise.all([app.close(), watcher.close()]);
    return { state, blocks, requests };
  }

  function expectCheap({ state, blocks, requests }, expected) {
    expect(state).toBe(expected);
    expect(blocks).toBeLessThanOrEqual(3);
    expect(requests.length, requests.join("\n")).toBeLessThanOrEqual(3);
  }

  beforeAll(async () => {
    server = await startServer();
    const [old, next] = [await open(released), await open(current)];
    const append = (type, id, data) =>
      old.app.store.append(type, id, [{ type: "Added", data }], { expectedVersion: "any" });
    // Many small commits, so that the average size says little about the part of the log where the histories lie.
    for (const _ of range(20)) await Promise.all(range(500).map((id) => append("small", `${id}`, null)));
    for (const round of range(ROUNDS)) {
      for (const id of ["released", "stalling"]) await old.counters.execute(id, "add", 1);
      await old.counters.execute("released-long", "add", 4);
      await append("counter", "appended", null);
      await next.counters.execute("commanded", "add", 1);
      await next.counters.execute("commanded-long", "add", round < ROUNDS - 1 ? 4 : 1);
      await next.app.transaction((tx) => tx.execute(next.Counter, "transacted", "add", 1));
      for (const _ of range(9)) await append("filler", "a", "x".repeat(950_000));
    }
    await Promise.all([old.app.close(), next.app.close()]);
  }, 240_000);

  afterAll(async () => {
    await server?.stop();
    expect(logger.lines.filter((line) => /^(warn|error).*(snapshot|copy)/.test(line))).toEqual([]);
  });

  test.each(["commanded", "transacted"])("the first load of a %s aggregate reads at most 3 blocks", async (id) => {
    expectCheap(await coldLoad(id), ROUNDS);
  });

  test("so does that of a long history, once the process has checked a snapshot", async () => {
    expectCheap(await coldLoad("commanded-long", "commanded-long"), 4 * ROUNDS - 3);
  });

  test.each(["released", "appended"])("the second load of the %s history reads at most 3 blocks", async (id) => {
    expect((await coldLoad(id)).blocks).toBeGreaterThan(ROUNDS / 2);
    expectCheap(await coldLoad(id), ROUNDS);
  });

  test("so does that of a long history that the first release wrote", async () => {
    await coldLoad("released-long");
    expectCheap(await coldLoad("released-long", "released-long"), 4 * ROUNDS);
  });

  test("the first release goes on beside the copies and snapshots, and its commits are not missed", async () => {
    const { app, counters } = await open(released);
    expect((await counters.execute("commanded", "add", 1)).state).toBe(ROUNDS + 1);
    expect((await counters.execute("commanded-long", "add", 1)).state).toBe(4 * ROUNDS - 2);
    await app.close();
    expectCheap(await coldLoad("commanded"), ROUNDS + 1);
  });

  test("writes on the same connection go on between the blocks of a cold load", async () => {
    await server.restart();
    const { app, counters } = await open(current);
    const write = () => app.store.append("note", "a", [{ type: "Added" }], { expectedVersion: "any" });
    await write();
    let isLoading = true;
    const load = counters.load("stalling").finally(() => {
      isLoading = false;
    });
    const blocksPerWrite = [];
    while (isLoading) {
      const before = await bytesRead();
      await write();
      blocksPerWrite.push(((await bytesRead()) - before) / BLOCK);
    }
    expect((await load).state).toBe(ROUNDS);
    await app.close();
    // Without turns, one write waits for the 15 or 30 gets that a load sends together.
    expect(Math.max(...blocksPerWrite)).toBeLessThan(8);
  });
});
