import { connect, inMemory, memoryLog } from "contrail-es";
import { expect, onTestFinished, test } from "vitest";
import { Account } from "../../../test/support/account.js";
import { recordingLogger } from "../../../test/support/apps.js";

function open(options = {}) {
  const app = inMemory({ logger: recordingLogger(), ...options });
  onTestFinished(() => app.close());
  return app;
}

test("apps on one memory log share events, messages and elections, and other apps do not", async () => {
  const log = memoryLog();
  const [first, second, apart] = [open({ log }), open({ log }), open()];
  await first.aggregate(Account).execute("a", "deposit", { amount: 1 });
  await first.bus.subscribe("ping", () => "pong");
  await first.cluster.elect("reports", () => {});

  expect((await second.aggregate(Account).load("a")).version).toBe(1);
  expect(await second.bus.request("ping")).toBe("pong");
  expect(await second.cluster.leaders()).toMatchObject([{ name: "reports" }]);
  expect((await apart.aggregate(Account).load("a")).version).toBe(0);
  await expect(apart.bus.request("ping")).rejects.toMatchObject({ code: "UNAVAILABLE" });
  expect(await apart.cluster.leaders()).toEqual([]);
});

test("an aggregate keeps its handle until other options replace it, and many replacements get one warning", () => {
  const logger = recordingLogger();
  const app = open({ logger });
  const accounts = app.aggregate(Account, { cacheSize: 1 });
  expect(app.aggregate(Account)).toBe(accounts);
  expect(app.aggregate(Account, { cacheSize: 1 })).toBe(accounts);
  expect(app.aggregate(Account, { cacheSize: 2 })).not.toBe(accounts);
  expect(logger.lines).toEqual([]);
  for (let cacheSize = 3; cacheSize < 50; cacheSize++) app.aggregate(Account, { cacheSize });
  expect(logger.lines).toEqual([expect.stringContaining("Give the options once")]);
});

test("closing lets a handler that is running store its command, and then refuses calls", async () => {
  const log = memoryLog();
  const app = open({ log });
  const accounts = app.aggregate(Account);
  let release: (() => void) | undefined;
  await app.bus.subscribe("work", async () => {
    await new Promise<void>((resolve) => {
      release = resolve;
    });
    await accounts.execute("a", "deposit", { amount: 1 });
  });
  await app.bus.publish("work");
  await expect.poll(() => release).toBeDefined();
  const closed = app.close();
  release?.();
  await closed;

  await expect(accounts.load("a")).rejects.toMatchObject({ code: "CLOSED" });
  expect((await open({ log }).aggregate(Account).load("a")).version).toBe(1);
});

test("a wrong option is refused by name, and a URL in place of the options is not quoted", async () => {
  expect(() => inMemory({ namespace: "shop" })).toThrow('inMemory has no option "namespace"');
  expect(() => inMemory({ leaseMs: 99 })).toThrow("leaseMs");
  expect(() => inMemory({ log: {} })).toThrow("log.append");
  await expect(open().close({ timeout: 1 })).rejects.toThrow('close has no option "timeout"');
  await expect(connect("nats://ada:secret@127.0.0.1")).rejects.toMatchObject({
    code: "INVALID_INPUT",
    message: expect.not.stringContaining("secret"),
  });
});
