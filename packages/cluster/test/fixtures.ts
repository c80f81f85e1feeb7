import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { defineActor, defineAggregate, inMemory, memoryLog, reject } from "contrail-es";
import { expect, inject, onTestFinished, vi } from "vitest";
import { z } from "zod";
import { collect, newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";
import { startProxy } from "../../../test/support/proxy.js";
import { shardOf } from "../src/membership/shards.js";

export const eventually = (check, timeout = 15_000) => vi.waitFor(check, { timeout, interval: 10 });
export const range = (count) => [...Array(count).keys()];
export const codeOf = (call) =>
  call.then(
    () => "ok",
    (error) => error.code,
  );

/** A promise, and the function that resolves it. */
export function gate() {
  let open = (_value?: unknown) => {};
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

/** An aggregate that stores what it is given. `before` runs in each decision. */
export function journal(before = () => {}) {
  return defineAggregate({
    name: "journal",
    events: { Noted: z.any() },
    commands: { note: z.any(), refuse: z.any(), count: z.number() },
    initial: () => ({ count: 0 }),
    evolve: { Noted: ({ count }) => ({ count: count + 1 }) },
    decide: {
      async note(_state, data) {
        await before(data);
        return [{ type: "Noted", data }];
      },
      async refuse(_state, details) {
        await before(details);
        return reject("not-today", details);
      },
      count: (_state, data) => [{ type: "Noted", data }],
    },
  });
}
export const Journal = journal();

/** An actor that hands each message to `handle`. */
export function worker(handle = (_context, input) => input, hooks = {}) {
  return defineActor({
    name: "worker",
    messages: { work: z.any() },
    initial: () => ({}),
    on: { work: handle },
    ...hooks,
  });
}

export const notes = async (app, id) => (await collect(app.store.read("journal", id))).map(({ data }) => data);

/** An id whose shard is one of these. */
export const idIn = (shards) =>
  range(10_000)
    .map((n) => `id-${n}`)
    .find((id) => shards.includes(shardOf(id)));

/** What opens the apps of one cluster. */
export function inMemoryApps() {
  const log = memoryLog();
  return async (options = {}) => {
    const app = inMemory({ log, logger: recordingLogger(), ...options });
    onTestFinished(() => app.close({ timeoutMs: 1_000 }));
    return app;
  };
}

export function natsApps(servers = inject("natsUrl")) {
  const namespace = newNamespace();
  return Object.assign((options = {}) => openApp({ servers, namespace, ...options }), { namespace });
}

export async function proxied(open, options = {}) {
  const proxy = await startProxy(inject("natsUrl"));
  onTestFinished(() => proxy.close());
  return { proxy, app: await open({ servers: proxy.url, ...options }) };
}

export async function join(open, nodeId, hosts, options) {
  const app = await open(options);
  return { app, node: await app.cluster.join({ nodeId, hosts }) };
}

/** Waits until a node knows of exactly these. */
export const sees = (node, ids) => eventually(() => expect(node.members().map(({ nodeId }) => nodeId)).toEqual(ids));

/** Runs node.mjs in a process of its own, and resolves once it has joined. */
export async function spawnNode(settings) {
  const path = fileURLToPath(new URL("node.mjs", import.meta.url));
  const child = spawn(process.execPath, [path, JSON.stringify(settings)], { stdio: ["pipe", "pipe", "inherit"] });
  onTestFinished(() => void child.kill("SIGKILL"));
  const lines = [];
  createInterface(child.stdout).on("line", (line) => lines.push(line));
  const exited = once(child, "close").then(([code]) => code);
  await eventually(() => expect(lines).toContain("joined"));
  return { child, lines, exited };
}
