import { headers } from "@nats-io/transport-node";
import { expect, inject, onTestFinished, test } from "vitest";
import { openApp, recordingLogger } from "../../../test/support/apps.js";
import { startProxy } from "../../../test/support/proxy.js";
import { administer, note } from "../../store-jetstream/test/admin.js";
import { createConsumer, deleteConsumer, openBucket, openClient, Stream, startAfter } from "../src/index.js";

const WAIT = { timeoutMs: 30_000 };

async function throughProxy() {
  const [url] = inject("clusterUrls");
  const proxy = await startProxy(url);
  onTestFinished(() => proxy.close());
  const options = { servers: proxy.url, ignoreClusterUpdates: true, ...WAIT };
  return { proxy, options, ...(await administer(url)) };
}

test("a reader leaves a replica that sends heartbeats, but has stopped following its leader", async () => {
  const { proxy, options, connection, namespace } = await throughProxy();
  const app = await openApp({ namespace, ...options });
  await note(app, "a", "wanted");

  // The first consumer's pull is answered as a replica that has none of the log would answer it.
  const heartbeat = headers(100, "Idle Heartbeat");
  for (const name of ["Nats-Last-Consumer", "Nats-Last-Stream"]) heartbeat.set(name, "0");
  const inboxes = [];
  void proxy.dropRequest("MSG.NEXT", 1);
  proxy.onRequest(({ subject, reply }) => subject.includes("MSG.NEXT") && inboxes.push(reply));
  const timer = setInterval(() => inboxes[0] && connection.publish(inboxes[0], "", { headers: heartbeat }), 100);
  onTestFinished(() => clearInterval(timer));

  const { value } = await app.store.follow()[Symbol.asyncIterator]().next();
  expect(value.data).toBe("wanted");
});

test("a watch keeps its consumer while only other keys are written", async () => {
  const { proxy, options, namespace } = await throughProxy();
  const client = await openClient(options, namespace, recordingLogger(), WAIT);
  onTestFinished(() => client.close(WAIT));
  const bucket = await openBucket(client, "views", 3, WAIT);
  const pulled = new Set();
  proxy.onRequest(({ subject }) => subject.includes("MSG.NEXT") && pulled.add(subject));
  let heartbeats = 0;
  for await (const _ of bucket.watch(["quiet"], 0, WAIT)) {
    await bucket.put(["busy", "key"], "value", WAIT);
    if (++heartbeats === 5) break;
  }
  expect(pulled.size).toBe(1);
});

test("a consumer that is placed on a replica which the leader says is behind is made again", async () => {
  const { options, namespace, name } = await throughProxy();
  await openApp({ namespace, ...options });
  const client = await openClient(options, namespace, recordingLogger(), WAIT);
  onTestFinished(() => client.close(WAIT));
  const stream = new Stream(client, name, { confirm() {} });
  await stream.confirm(WAIT);
  const placements = [];
  const { apiOnce } = stream;
  // The first placement is on the follower that is behind, whichever server the cluster chose.
  stream.apiOnce = async (...call) => {
    const created = await apiOnce.apply(stream, call);
    if (placements.push(created.name) > 1) return created;
    stream.latestInfo.cluster.replicas.push({ name: "stuck", lag: 1_000 });
    return { ...created, cluster: { leader: "stuck" } };
  };
  const consumer = await createConsumer(stream, startAfter(0), WAIT);
  await deleteConsumer(stream, consumer);
  expect(placements).toEqual([expect.any(String), consumer.name]);
});
