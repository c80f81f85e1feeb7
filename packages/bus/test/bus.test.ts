import { AsyncLocalStorage } from "node:async_hooks";
import { getEventListeners, once } from "node:events";
import { busMiddleware, ContrailError, defineTopic, inMemory, memoryLog } from "contrail-es";
import { busConformance } from "contrail-es/testing";
import { describe, expect, inject, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { collect, newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";

function local(options = {}) {
  const app = inMemory({ logger: recordingLogger(), ...options });
  onTestFinished(() => app.close({ timeoutMs: 100 }));
  return app;
}

describe("in memory", () =>
  busConformance(test, () => {
    const log = memoryLog();
    return { bus: local({ log }).bus, other: local({ log }).bus };
  }));

describe("on NATS", () =>
  busConformance(test, async () => {
    const options = { namespace: newNamespace(), servers: inject("natsUrl") };
    return { bus: (await openApp(options)).bus, other: (await openApp(options)).bus };
  }));

test("apps on different memory logs share no messages", async () => {
  await local().bus.subscribe(">", () => "heard");
  await expect(local().bus.request("a")).rejects.toMatchObject({ code: "UNAVAILABLE" });
});

test("an event that a handler appends names the message as its cause", async () => {
  const app = local();
  await app.bus.subscribe("a", ({ id }) =>
    app.store.append("T", "1", [{ type: "Done" }], { expectedVersion: 0 }).then(() => id),
  );
  const id = await app.bus.request("a");
  expect(await collect(app.store.read("T", "1"))).toMatchObject([{ correlationId: id, causationId: id }]);
});

test("closing lets queued messages finish and publish, then refuses calls", async () => {
  const log = memoryLog();
  const [app, other, seen] = [local({ log }), local({ log }), []];
  await other.bus.subscribe("out", ({ data }) => seen.push(data));
  await app.bus.subscribe("in", ({ data }) => new Promise(setImmediate).then(() => app.bus.publish("out", data)));
  for (const at of [1, 2, 3]) await other.bus.publish("in", at);
  await app.close();
  await vi.waitFor(() => expect(seen).toEqual([1, 2, 3]));
  await expect(app.bus.publish("out")).rejects.toMatchObject({ code: "CLOSED" });
});

test("a queue is bounded in bytes, and its drops are reported in sums", async () => {
  const logger = recordingLogger();
  const { bus } = local({ logger });
  const stuck = await bus.subscribe("a", ({ signal }) => once(signal, "abort"));
  for (let at = 0; at < 78; at++) await bus.publish("a", "x".repeat(1_000_000));
  expect(stuck.dropped).toBe(10);
  expect(logger.lines).toEqual([expect.stringContaining("dropped 1 message because its queue was full")]);
  await stuck.stop({ timeoutMs: 1 });
  expect(logger.lines).toContainEqual(expect.stringContaining("dropped 9 messages because its queue was full"));
});

test("retry gives each attempt its own timeout, and leaves a rejection alone", async () => {
  const { bus } = local();
  const signals = [];
  const middleware = [busMiddleware.retry({ firstDelayMs: 1 }), busMiddleware.timeout(20)];
  await bus.subscribe("slow", ({ signal }) => (signals.push(signal) < 3 ? new Promise(() => {}) : "done"), {
    middleware,
  });
  expect(await bus.request("slow")).toBe("done");
  expect(signals.map((signal) => signal.aborted)).toEqual([true, true, false]);

  const refuse = vi.fn(() => Promise.reject(new ContrailError("REJECTED", "No.")));
  await bus.subscribe("no", refuse, { middleware });
  await expect(bus.request("no")).rejects.toMatchObject({ code: "REJECTED" });
  expect(refuse).toHaveBeenCalledOnce();
});

test("retry starts each attempt from the message as it first was", async () => {
  const { bus } = local();
  const double = (context, next) => {
    context.data *= 2;
    context.metadata = { passes: (context.metadata.passes ?? 0) + 1 };
    return next();
  };
  let attempts = 0;
  await bus.subscribe(
    "a",
    ({ data, metadata }) => (++attempts < 3 ? Promise.reject(new Error("No.")) : [data, metadata]),
    {
      middleware: [busMiddleware.retry({ firstDelayMs: 1 }), double],
    },
  );
  expect(await bus.request("a", 1)).toEqual([2, { passes: 1 }]);
});

test("a handler in memory sees no sender's AsyncLocalStorage", async () => {
  const [{ bus }, user] = [local(), new AsyncLocalStorage()];
  await bus.subscribe("who", () => user.getStore());
  const replies = ["first", "second"].map((name) => user.run(name, () => bus.request("who")));
  expect(await Promise.all(replies)).toEqual([undefined, undefined]);
});

describe.each([
  ["in memory", local],
  ["on NATS", openApp],
])("%s", (_where, open) => {
  test("an error with details too large to send keeps its code and reason", async () => {
    const { bus } = await open();
    const details = "x".repeat(9 * 2 ** 20);
    await bus.subscribe("a", () => Promise.reject(new ContrailError("REJECTED", "No.", { reason: "full", details })));
    await expect(bus.request("a")).rejects.toMatchObject({ code: "REJECTED", reason: "full", message: "No." });
  });

  test("a request with a signal ends when that aborts or the app closes, and leaves no listener", async () => {
    const app = await open({ logger: recordingLogger() });
    await app.bus.subscribe("a", () => {}, { reply: false });
    const [first, second] = [new AbortController(), new AbortController()];
    const codes = [first, first, second, second].map(({ signal }) =>
      app.bus.request("a", 1, { signal, timeoutMs: 600_000 }).catch((error) => error.code),
    );
    first.abort();
    await app.close({ timeoutMs: 20 });
    expect(await Promise.all(codes)).toEqual(["ABORTED", "ABORTED", "CLOSED", "CLOSED"]);
    expect([first, second].flatMap(({ signal }) => getEventListeners(signal, "abort"))).toEqual([]);
  });
});

test("validation guards the topics that match, and logging tells what happened", async () => {
  const [{ bus }, logger] = [local(), recordingLogger()];
  bus.use(busMiddleware.logging(logger));
  bus.use(busMiddleware.validation("n.*", z.number()));
  await expect(bus.publish("n.a", "x")).rejects.toMatchObject({ code: "INVALID_INPUT" });
  await bus.publish("s.a", "x");
  expect(logger.lines).toEqual([expect.stringContaining('warn: Could not publish "n.a"'), 'info: Published "s.a".']);
});

test.each([
  ["a topic with a wildcard", () => defineTopic("a.*", z.number())],
  ["a schema that is none", () => defineTopic("a", {})],
  ["a topic that is a number", (bus) => bus.publish(1)],
  ["data that cannot travel", (bus) => bus.publish("a", () => {})],
  ["a misspelt option", (bus) => bus.subscribe("a", () => {}, { queue: "g" })],
  ["a concurrency of 0", (bus) => bus.subscribe("a", () => {}, { concurrency: 0 })],
  ["a missing handler", (bus) => bus.subscribe("a")],
  ["middleware that is no function", (bus) => bus.use({})],
])("%s is INVALID_INPUT", async (_name, call) => {
  await expect((async () => call(local().bus))()).rejects.toMatchObject({ code: "INVALID_INPUT" });
});
