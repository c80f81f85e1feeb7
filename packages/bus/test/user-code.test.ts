import { AsyncLocalStorage } from "node:async_hooks";
import { isFromUserCode } from "@contrail-es/runtime";
import { busMiddleware, ContrailError, defineTopic, inMemory } from "contrail-es";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { openApp, recordingLogger } from "../../../test/support/apps.js";
import { gate } from "../../cluster/test/fixtures.js";

function local(options = {}) {
  const app = inMemory({ logger: recordingLogger(), ...options });
  onTestFinished(() => app.close({ timeoutMs: 100 }));
  return app;
}

const failureOf = (call) => call.then(expect.unreachable, (error) => error);
const unknownFor = (code) => ({ code: "OUTCOME_UNKNOWN", cause: { code } });
const retryOf = (phase) => {
  const retry = busMiddleware.retry({ firstDelayMs: 1 });
  return (context, next) => (context.phase === phase ? retry(context, next) : next());
};

describe.each([
  ["in memory", local],
  ["on NATS", openApp],
])("%s", (_where, open) => {
  test("a handler's failure never says that the request was not handled, so a retry does not repeat it", async () => {
    const { bus } = await open();
    const handler = vi.fn(({ data }) => Promise.reject(new ContrailError(data, "Inner.")));
    await bus.subscribe("a", handler);
    bus.use(retryOf("publish"));
    const codes = ["UNAVAILABLE", "TIMEOUT", "ABORTED", "CLOSED", "LIMIT_EXCEEDED", "INVALID_INPUT"];
    for (const code of codes) expect(await failureOf(bus.request("a", code))).toMatchObject(unknownFor(code));
    expect(handler).toHaveBeenCalledTimes(codes.length);
    for (const code of ["REJECTED", "VERSION_CONFLICT"]) {
      const error = await failureOf(bus.request("a", code));
      expect([error.code, isFromUserCode(error)]).toEqual([code, true]);
    }
  });

  test("a reply that is invalid at either end, unstorable or too large gives an error that names the reply", async () => {
    const { bus } = await open();
    const typed = (name) => defineTopic(name, z.void(), { reply: z.number() });
    await bus.subscribe(typed("responder"), () => "x");
    await bus.subscribe("requester", () => "x");
    await bus.subscribe("function", () => () => {});
    await bus.subscribe("large", () => "x".repeat(9 * 2 ** 20));
    const calls = ["responder", typed("requester"), "function", "large"].map((topic) => failureOf(bus.request(topic)));
    const causes = ["INVALID_INPUT", "INVALID_INPUT", "INVALID_INPUT", "LIMIT_EXCEEDED"];
    const message = expect.stringMatching(/reply/i);
    expect(await Promise.all(calls)).toMatchObject(causes.map((code) => ({ code, message })));
  });

  test("inbound middleware may refuse the data or time out, and its other failures are OUTCOME_UNKNOWN", async () => {
    const { bus } = await open();
    await bus.subscribe("checked", () => {}, { middleware: [busMiddleware.validation("checked", z.number())] });
    await bus.subscribe("slow", () => gate().opened, { middleware: [busMiddleware.timeout(1)] });
    await bus.subscribe("before", () => {}, { middleware: [(_, next) => bus.request("nobody").then(next)] });
    await bus.subscribe("after", () => {}, { middleware: [(_, next) => next().then(() => bus.publish("*"))] });
    const calls = ["checked", "slow", "before", "after"].map((topic) => failureOf(bus.request(topic, "x")));
    expect(await Promise.all(calls)).toMatchObject([
      { code: "INVALID_INPUT" },
      { code: "TIMEOUT" },
      unknownFor("UNAVAILABLE"),
      unknownFor("INVALID_INPUT"),
    ]);
  });

  test.each(["request", "publish"])("outbound middleware that fails after a %s is not retried", async (send) => {
    const { bus } = await open();
    const seen = [];
    await bus.subscribe("a", ({ data }) => seen.push(data));
    bus.use(retryOf("publish"));
    bus.use(async ({ phase, data }, next) => {
      const reply = await next();
      return phase === "publish" && data === "first" ? bus.request("nobody") : reply;
    });
    expect(await failureOf(bus[send]("a", "first"))).toMatchObject(unknownFor("UNAVAILABLE"));
    await bus.request("a", "last");
    expect(seen).toEqual(["first", "last"]);
  });

  test("a signal whose reason is UNAVAILABLE does not say that a request which was sent was not", async () => {
    const [{ bus }, term] = [await open(), new AbortController()];
    await bus.subscribe("a", () => term.abort(new ContrailError("UNAVAILABLE", "Lease lost.")), { reply: false });
    expect(await failureOf(bus.request("a", 1, { signal: term.signal }))).toMatchObject(unknownFor("UNAVAILABLE"));
  });

  test("schemas, middleware and handlers see nobody's async context, and outbound middleware its caller's", async () => {
    const [user, seen] = [new AsyncLocalStorage(), []];
    const { bus } = await user.run("connector", open);
    const note = (what) => seen.push(`${what} ${user.getStore()}`);
    bus.use(({ phase }, next) => note(phase) && next());
    const handler = () => {
      note("handler");
      user.enterWith("left behind");
    };
    const topic = defineTopic(
      "a",
      z.custom(() => note("schema")),
    );
    await user.run("subscriber", () => bus.subscribe(topic, handler));
    await Promise.all(["admin", "guest"].map((name) => user.run(name, () => bus.request("a", 1))));
    const handling = ["schema undefined", "handle undefined", "handler undefined"];
    expect(seen).toEqual(["publish admin", "publish guest", ...handling, ...handling]);
  });
});

test("a last attempt that finds no responder does not hide an earlier one that may have been handled", async () => {
  const { bus } = local();
  const once = await bus.subscribe("a", () => once.stop().then(() => Promise.reject(new Error("Failed halfway."))));
  const retry = busMiddleware.retry({ firstDelayMs: 1, when: (_, { phase }) => phase === "publish" });
  bus.use(retry);
  expect(await failureOf(bus.request("a"))).toMatchObject(unknownFor("UNAVAILABLE"));
});

test("a handler is not run again for a missing permission or a message that is too large", async () => {
  const { bus } = local();
  const handler = vi.fn(({ data: [code, full] }) => Promise.reject(new ContrailError(code, "Inner.", { full })));
  await bus.subscribe("a", handler, { middleware: [retryOf("handle")] });
  await failureOf(bus.request("a", ["UNAUTHORIZED"]));
  await failureOf(bus.request("a", ["LIMIT_EXCEEDED"]));
  expect(handler).toHaveBeenCalledTimes(2);
  await failureOf(bus.request("a", ["LIMIT_EXCEEDED", true]));
  expect(handler).toHaveBeenCalledTimes(5);
});

test("a stuck handler is reported with its topic", async () => {
  const [logger, held] = [recordingLogger(), gate()];
  const { bus } = local({ logger, timeoutMs: 20 });
  await bus.subscribe("a.*", () => held.opened);
  await bus.publish("a.b");
  await vi.waitFor(() => expect(logger.lines).toEqual([expect.stringContaining('handling "a.b", has not returned')]));
  held.open();
});
