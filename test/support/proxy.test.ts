import { randomUUID } from "node:crypto";
import { connect, headers } from "@nats-io/transport-node";
import { expect, inject, onTestFinished, test } from "vitest";
import { type Frame, startProxy } from "./proxy.js";

async function proxied(url = inject("natsUrl")) {
  const proxy = await startProxy(url);
  const client = await connect({ servers: proxy.url, reconnectTimeWait: 20, maxReconnectAttempts: -1 });
  onTestFinished(async () => {
    await client.close();
    await proxy.close();
  });
  const subject = randomUUID();
  const received: string[] = [];
  client.subscribe(subject, { callback: (_error, message) => void received.push(message.string()) });
  await client.flush();
  return { proxy, client, subject, received };
}

test("a payload that spans many packets and looks like protocol passes unchanged", async () => {
  const { client, subject, received } = await proxied();
  const payload = "é\r\nINFO {\r\nMSG a 1 5\r\n".repeat(20_000);
  client.publish(subject, payload);
  await client.flush();
  expect(received).toEqual([payload]);
});

test.each(["dropReply", "dropRequest"] as const)("%s swallows only as many matches as asked", async (drop) => {
  const { proxy, client, subject, received } = await proxied();
  const dropped = proxy[drop](/^lose/g, 2);
  const withHeaders = { headers: headers() };
  withHeaders.headers.set("Kind", "test");
  client.publish(subject, "lose 1");
  client.publish(subject, "keep");
  client.publish(subject, "lose 2", withHeaders);
  client.publish(subject, "lose 3", withHeaders);
  await dropped;
  await client.flush();
  expect(received).toEqual(["keep", "lose 3"]);
});

test("a listener sees each publish until it is removed", async () => {
  const { proxy, client, subject } = await proxied();
  const seen: Frame[] = [];
  const remove = proxy.onRequest((frame) => seen.push(frame));
  const sent = headers();
  sent.set("Kind", "test");
  client.publish(subject, "one", { reply: "back", headers: sent });
  await client.flush();
  remove();
  client.publish(subject, "two");
  await client.flush();
  expect(seen).toEqual([{ subject, reply: "back", headers: expect.stringContaining("Kind: test"), payload: "one" }]);
});

test("a black hole loses what is sent while it is open, and the connection carries on", async () => {
  const { proxy, client, subject, received } = await proxied();
  proxy.blackhole("requests");
  const seen = new Promise((resolve) => proxy.onRequest(resolve));
  client.publish(subject, "lost");
  await seen;
  proxy.blackhole(false);
  client.publish(subject, "kept");
  await client.flush();
  expect(received).toEqual(["kept"]);
});

test("a client reconnects after a cut, but a refusing proxy turns it away", async () => {
  const { proxy, client } = await proxied();
  const statuses = client.status();
  proxy.cut();
  for await (const { type } of statuses) if (type === "reconnect") break;

  proxy.refuse(true);
  await expect(connect({ servers: proxy.url })).rejects.toThrow();
  proxy.refuse(false);
  await (await connect({ servers: proxy.url })).close();
});

test("a client never learns the addresses of a cluster's nodes", async () => {
  const url = inject("clusterUrls")[0];
  const direct = await connect({ servers: url });
  onTestFinished(() => direct.close());
  expect(direct.info?.connect_urls).toHaveLength(3);
  expect((await proxied(url)).client.info?.connect_urls).toBeUndefined();
});
