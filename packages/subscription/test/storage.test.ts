import { expect, inject, onTestFinished, test } from "vitest";
import { Account } from "../../../test/support/account.js";
import { newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";
import { startProxy } from "../../../test/support/proxy.js";
import { deposit, eventually, follow, gate, operator, reaches } from "./fixtures.js";

/** Lets a stream take no more bytes, and gives the function that lifts the limit. */
async function fill(stream) {
  const { streams } = (await operator()).manager;
  const { config, state } = await streams.info(stream);
  await streams.update(stream, { ...config, discard: "new", max_bytes: Math.max(1, state.bytes) });
  return () => streams.update(stream, config);
}

test('one that started "now" resumes where it was if its checkpoint is lost, but not if it was dropped', async () => {
  const [namespace, logger] = [newNamespace(), recordingLogger()];
  const before = await openApp({ namespace });
  await deposit(before, [1]);
  const first = await follow(before, { start: "now", partitions: 2 });
  await first.waitFor((await deposit(before, [2]))[0]);
  await first.stop();
  const [position] = await deposit(before, [3]);
  await before.close();
  await (await operator()).manager.streams.delete(`KV_contrail-checkpoints-${namespace}`);

  const app = await openApp({ namespace, logger });
  const second = await follow(app, { start: "now" });
  await second.waitFor(position);
  expect(second.seen).toEqual([3]);
  expect(logger.lines).toContainEqual(expect.stringMatching(/warn: The checkpoint of audit is gone/));

  await second.stop();
  await app.subscriptions.drop("audit");
  await deposit(app, [4]);
  const third = await follow(app, { start: "now" });
  await third.waitFor((await deposit(app, [5]))[0]);
  expect(third.seen).toEqual([5]);
});

test("a handler whose command meets a full log is retried, and onError cannot skip its event", async () => {
  const namespace = newNamespace();
  const [app, filled] = [await openApp({ namespace }), gate()];
  const [position] = await deposit(app, [5]);
  const audit = await follow(app, { onError: () => "skip" }, async () => {
    await filled.opened;
    await app.aggregate(Account).execute("a", "withdraw", { amount: 1 });
  });
  const free = await fill(`contrail-events-${namespace}`);
  filled.open();
  expect((await reaches(audit, "blocked")).lastError).toMatchObject({ code: "LIMIT_EXCEEDED", position });
  await free();
  await audit.waitFor(position);
  expect(audit.seen).toEqual([5]);
});

test.each([
  ["checkpoints", "blocked"],
  ["leases", "waiting"],
])(
  "a bucket of %s that takes no more writes shows as LIMIT_EXCEEDED, though no report can be stored",
  async (bucket, state) => {
    const namespace = newNamespace();
    const app = await openApp({ namespace, leaseMs: 1_000 });
    const audit = await follow(app, { onError: () => "park" });
    const { streams } = (await operator()).manager;
    const name = `KV_contrail-${bucket}-${namespace}`;
    await audit.waitFor((await deposit(app, [1]))[0]);
    const { config } = await streams.info(name);
    await streams.update(name, { ...config, max_msg_size: 20 });
    const [position] = await deposit(app, [2]);
    await eventually(async () =>
      expect(await audit.status()).toMatchObject({ state, lastError: { code: "LIMIT_EXCEEDED" } }),
    );
    await streams.update(name, config);
    await audit.waitFor(position);
    expect(await audit.deadLetters.list()).toEqual([]);
    await reaches(audit, "running");
  },
);

test("a handler whose command meets an outage is retried, and onError cannot skip its event", async () => {
  const proxy = await startProxy(inject("natsUrl"));
  onTestFinished(() => proxy.close());
  const logger = recordingLogger();
  const app = await openApp({ servers: proxy.url, logger });
  const [position] = await deposit(app, [5]);
  let calls = 0;
  const audit = await follow(app, { onError: () => "skip" }, () => {
    if (calls++ > 0) return;
    proxy.refuse(true);
    return app.aggregate(Account).load("b", { timeoutMs: 50 });
  });
  await eventually(() => expect(logger.lines).toContainEqual(expect.stringMatching(/audit (is blocked|failed)/)));
  proxy.refuse(false);
  await audit.waitFor(position);
  expect(audit.seen).toEqual([5]);
});
