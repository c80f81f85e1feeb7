import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import * as main from "contrail-es";
import * as entry from "contrail-es/bus";
import { connectBus, defineTopic, memoryBus } from "contrail-es/bus";
import { expect, inject, onTestFinished, test } from "vitest";
import { z } from "zod";
import { configured, operator } from "../../../test/deployments/servers.js";
import { collect, newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";

const Double = defineTopic("double", z.number(), { reply: z.number() });

async function openBus(options = {}) {
  const where = options.connection ? {} : { servers: inject("natsUrl") };
  const bus = await connectBus({ ...where, namespace: newNamespace(), logger: recordingLogger(), ...options });
  onTestFinished(() => bus.close({ timeoutMs: 1_000 }));
  return bus;
}

test("a bus alone works on a server without JetStream, within its namespace", async () => {
  const { url: servers } = await configured("");
  const [responder, asker, stranger] = await Promise.all(
    ["shop", "shop", "other"].map((namespace) => openBus({ servers, namespace })),
  );
  await responder.subscribe(Double, ({ data }) => data * 2);
  expect(await asker.request(Double, 21)).toBe(42);
  await expect(stranger.request(Double, 21)).rejects.toMatchObject({ code: "UNAVAILABLE" });
});

test("a bus alone makes no stream, and it and an app answer each other", async () => {
  const namespace = newNamespace();
  const bus = await openBus({ namespace });
  await bus.subscribe(Double, ({ data }) => data * 2);
  const { manager } = await operator({ servers: inject("natsUrl") });
  const streams = async () => (await collect(manager.streams.names())).filter((name) => name.endsWith(namespace));
  expect(await streams()).toEqual([]);

  const app = await openApp({ namespace });
  expect(await streams()).not.toEqual([]);
  await app.bus.subscribe("greet", ({ data }) => `Hello, ${data}`);
  expect(await app.bus.request(Double, 2)).toBe(4);
  expect(await bus.request("greet", "Ada")).toBe("Hello, Ada");
});

test.each([
  ["on NATS", openBus],
  ["in memory", async () => memoryBus()],
])("closing a bus %s lets a handler finish and send, and then refuses calls", async (_, open) => {
  const bus = await open();
  let release = () => {};
  const released = new Promise((resolve) => {
    release = resolve;
  });
  const steps = [];
  await bus.subscribe("work", async () => {
    steps.push("started");
    await released;
    await bus.publish("done");
    steps.push("sent");
  });
  await bus.publish("work");
  await expect.poll(() => steps).toEqual(["started"]);
  const closed = bus[Symbol.asyncDispose]();
  release();
  await Promise.all([closed, bus.close()]);
  expect(steps).toEqual(["started", "sent"]);
  await expect(bus.publish("work")).rejects.toMatchObject({ code: "CLOSED" });
});

test("a close that runs out of time fails the requests that still wait", async () => {
  const bus = memoryBus({ logger: recordingLogger() });
  await bus.subscribe("never", () => new Promise(() => {}));
  const asked = expect(bus.request("never")).rejects.toMatchObject({ code: "CLOSED" });
  await bus.close({ timeoutMs: 10 });
  await asked;
});

test("closing a bus leaves the caller's connection open", async () => {
  const { connection } = await operator({ servers: inject("natsUrl") });
  await (await openBus({ connection })).close();
  await connection.flush();
  expect(connection.isClosed()).toBe(false);
});

test("an option that would do nothing on a bus is refused, and so is a bad one", async () => {
  const refused = (text) => ({ code: "INVALID_INPUT", message: expect.stringContaining(text) });
  for (const name of ["domain", "apiPrefix", "replicas", "leaseMs", "codec"]) {
    await expect(openBus({ [name]: "x" })).rejects.toMatchObject(refused(`no option "${name}"`));
  }
  await expect(openBus({ namespace: "a.b" })).rejects.toMatchObject(refused("namespace"));
  await expect(openBus({ timeoutMs: 0 })).rejects.toMatchObject(refused("timeoutMs"));
  await expect(connectBus(inject("natsUrl"))).rejects.toMatchObject(refused("not a URL"));
  await expect(openBus({ signal: AbortSignal.abort() })).rejects.toMatchObject({ code: "ABORTED" });
  expect(() => memoryBus({ namespace: "shop" })).toThrow('no option "namespace"');
});

test("the bus entry shares its objects with the main entry", () => {
  const { connectBus: _, memoryBus: __, ...shared } = entry;
  expect(Object.keys(shared).sort()).toEqual(["ContrailError", "busMiddleware", "defineTopic", "isContrailError"]);
  for (const [name, value] of Object.entries(shared)) expect(value, name).toBe(Reflect.get(main, name));
});

test("a program with only the bus loads no aggregate, view or workflow code nor JetStream's client, and exits", async () => {
  const program = fileURLToPath(new URL("only-bus.mjs", import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, [program, inject("natsUrl"), newNamespace()]);
  const loaded = stdout.split("\n");
  expect(loaded).toContainEqual(expect.stringContaining("/dist/packages/bus/"));
  expect(loaded).toContainEqual(expect.stringContaining("@nats-io/transport-node"));
  const unwanted = /\/dist\/packages\/(aggregate|subscription|projection|workflow|app)\/|@nats-io\/jetstream/;
  expect(loaded.filter((url) => unwanted.test(url))).toEqual([]);
});
