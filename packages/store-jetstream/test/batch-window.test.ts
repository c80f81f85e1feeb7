import { setImmediate } from "node:timers/promises";
import { expect, inject, onTestFinished, test } from "vitest";
import { newNamespace, openApp } from "../../../test/support/apps.js";
import { startProxy } from "../../../test/support/proxy.js";
import { eventsIn, noteIfEmpty, range } from "../../aggregate/test/transactions/fixtures.js";
import { BatchWindow } from "../src/writing/batch-window.js";

const wait = { timeoutMs: 10_000 };

/** A window with a clock that the test moves, and batches that end when the test answers them. */
function openWindow() {
  let now = 0;
  const window = new BatchWindow(() => now);
  const sent = [];
  const send = (name, bounds = wait) =>
    window.run(() => new Promise((resolve, reject) => sent.push({ name, resolve, reject })), bounds);
  async function answerAll(afterMs) {
    now += afterMs;
    for (const { resolve } of sent.splice(0)) resolve();
    await setImmediate();
    return sent.length;
  }
  return { sent, send, answerAll };
}

test("the window doubles while answers are quick, and falls back when they are slow", async () => {
  const { sent, send, answerAll } = openWindow();
  const all = Promise.all(range(72).map((name) => send(name)));
  const sizes = [sent.length];
  for (const afterMs of [10, 10, 300, 300, 300]) sizes.push(await answerAll(afterMs));
  expect(sizes).toEqual([8, 16, 32, 8, 8, 0]);
  await all;
});

test("a batch that gives up waiting is never sent, and one that fails makes room for the next", async () => {
  const { sent, send, answerAll } = openWindow();
  const first = Promise.allSettled(range(8).map((name) => send(name)));
  const [late, next] = [send("late", { timeoutMs: 1 }), send("next")];
  await expect(late).rejects.toMatchObject({ code: "UNAVAILABLE" });
  sent[0].reject(new Error("refused"));
  await setImmediate();
  expect(sent.slice(8).map(({ name }) => name)).toEqual(["next"]);
  await answerAll(0);
  await Promise.all([first, next]);
});

test("a burst of transactions does not pile up on a server with one replica that has stopped answering", async () => {
  const proxy = await startProxy(inject("natsUrl"));
  onTestFinished(() => proxy.close());
  const app = await openApp({ servers: proxy.url, namespace: newNamespace() });
  const transact = (n, options?) =>
    app.transaction(noteIfEmpty(`written-${n}`, `read-${n}`), { commandId: `t${n}`, ...options });
  const isBatch = ({ headers }) => headers.includes("Batch-Id");
  // Transactions that were sent by themselves. From 2.15 they first try to share a batch.
  const alone = new Set();
  const sent = new Set();
  proxy.onRequest(({ subject, headers }) => {
    if (isBatch({ headers }) && subject.includes(".written-")) sent.add(subject);
    if (headers.includes("Batch-Commit") && /Batch-Sequence: [23]\r/.test(headers)) alone.add(subject);
  });
  void proxy.dropRequest(isBatch, Infinity);

  const controller = new AbortController();
  const burst = Promise.allSettled(range(20).map((n) => transact(n, { signal: controller.signal })));
  await expect.poll(() => alone.size, { timeout: 5_000 }).toBeGreaterThanOrEqual(8);
  expect(await eventsIn(app)).toEqual([]);
  controller.abort();
  const codes = (await burst).map(({ reason }) => reason.code);
  expect(alone.size).toBe(8);
  expect(codes.sort()).toEqual([...Array(20 - sent.size).fill("ABORTED"), ...Array(sent.size).fill("OUTCOME_UNKNOWN")]);
});
