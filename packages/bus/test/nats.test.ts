import { connect } from "@nats-io/transport-node";
import { expect, inject, onTestFinished, test, vi } from "vitest";
import { newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";
import { startProxy } from "../../../test/support/proxy.js";

const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 5 });

async function rawConnection() {
  const connection = await connect({ servers: inject("natsUrl") });
  onTestFinished(() => connection.close());
  return connection;
}

test("> sees neither another namespace nor the log, and no topic leaves the bus's subjects", async () => {
  const [connection, namespace, seen] = [await rawConnection(), newNamespace(), []];
  // On one connection, what was sent earlier arrives earlier.
  const [app, stranger] = [await openApp({ connection, namespace }), await openApp({ connection })];
  await app.bus.subscribe(">", ({ topic }) => seen.push(topic));
  await stranger.bus.publish(`contrail.${namespace}.bus.a`);
  await stranger.bus.publish("a");
  await app.store.append("T", "1", [{ type: "Done" }], { expectedVersion: 0 });
  const own = `contrail.${namespace}.events.T.2`;
  await app.bus.request(own);
  expect(seen).toEqual([own]);
  expect(await app.store.version("T", "2")).toBe(0);
});

test("foreign messages are dropped, and only a reply subject in the namespace's inbox is answered", async () => {
  const [raw, namespace, logger] = [await rawConnection(), newNamespace(), recordingLogger()];
  const { bus } = await openApp({ namespace, logger });
  const subscription = await bus.subscribe("a", ({ data }) => data);
  const [subject, inbox, answered] = [`contrail.${namespace}.bus.a`, `contrail.${namespace}.inbox.x`, []];
  for (const place of [inbox, `${namespace}.elsewhere`])
    raw.subscribe(place, { callback: (_, message) => answered.push(message.subject) });
  const value = { format: 1, id: "1", time: 0, correlationId: "1", metadata: {}, data: 7 };
  for (const body of ["", "null", "{", JSON.stringify({ value: { ...value, format: 2 } }), '{"value":{"format":1}}'])
    raw.publish(subject, body);
  for (const reply of [`${namespace}.elsewhere`, inbox]) raw.publish(subject, JSON.stringify({ value }), { reply });
  await eventually(() => expect(answered).toEqual([inbox]));
  expect(subscription.dropped).toBe(5);
  expect(logger.lines.filter((line) => line.includes("could not read"))).toHaveLength(1);
});

test("a message or a reply past max_payload is LIMIT_EXCEEDED", async () => {
  const connection = await rawConnection();
  const { bus } = await openApp({ connection });
  const large = "x".repeat(connection.info.max_payload);
  await bus.subscribe("a", () => large);
  await expect(bus.publish("a", large)).rejects.toMatchObject({ code: "LIMIT_EXCEEDED" });
  await expect(bus.request("a")).rejects.toMatchObject({ code: "LIMIT_EXCEEDED" });
});

test("the log works while thousands of requests wait on a handler", async () => {
  const app = await openApp();
  let release = (_) => {};
  const released = new Promise((resolve) => {
    release = resolve;
  });
  await app.bus.subscribe("a", ({ data }) => released.then(() => data));
  const numbers = [...Array(2_000).keys()];
  const replies = Promise.all(numbers.map((at) => app.bus.request("a", at, { timeoutMs: 60_000 })));
  await app.store.append("T", "1", [{ type: "Done" }], { expectedVersion: 0 });
  release();
  expect(await replies).toEqual(numbers);
});

test("a lost link fails waiting requests and new messages, and subscriptions come back with it", async () => {
  const proxy = await startProxy(inject("natsUrl"));
  onTestFinished(() => proxy.close());
  const { bus } = await openApp({ servers: proxy.url });
  await bus.subscribe("echo", ({ data }) => data);
  await bus.subscribe("cut", () => proxy.refuse(true));
  await expect(bus.request("cut")).rejects.toMatchObject({ code: "OUTCOME_UNKNOWN" });
  await expect(bus.publish("echo")).rejects.toMatchObject({ code: "UNAVAILABLE" });
  proxy.refuse(false);
  await eventually(async () => expect(await bus.request("echo", 1)).toBe(1));
});
