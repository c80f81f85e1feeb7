import { jetstreamManager } from "@nats-io/jetstream";
import { expect, inject, onTestFinished, test } from "vitest";
import { newNamespace, recordingLogger } from "../../../test/support/apps.js";
import { startProxy } from "../../../test/support/proxy.js";
import { bucketName, openBucket, openClient, Stream } from "../src/index.js";
import { EndCheck } from "../src/jetstream/consumers/end-check.js";

const WAIT = { timeoutMs: 30_000 };

async function open(servers, namespace, replicas) {
  const client = await openClient({ servers, ignoreClusterUpdates: true }, namespace, recordingLogger(), WAIT);
  onTestFinished(() => client.close(WAIT));
  return { client, bucket: await openBucket(client, "views", replicas, WAIT) };
}

test.each(["has a consumer", "polls"])(
  "each time that a follower that %s is told that it has caught up, it holds the bucket as it was at one moment",
  async (kind) => {
    const [namespace, [url]] = [newNamespace(), inject("clusterUrls")];
    const proxy = await startProxy(url);
    onTestFinished(() => proxy.close());
    const [{ client, bucket: writer }, { bucket: reader }] = [
      await open(url, namespace, 3),
      await open(proxy.url, namespace, 3),
    ];
    if (kind === "polls") {
      const [manager, name] = [await jetstreamManager(client.connection), `KV_${bucketName(namespace, "views")}`];
      await manager.streams.update(name, { max_consumers: 1 });
      await manager.consumers.add(name, { durable_name: "somebody-else", ack_policy: "explicit" });
    }
    // Keys are written in turn, so at any moment no key is ahead of one before it, or two rounds behind.
    const keys = Array.from({ length: 2_100 }, (_, n) => String(n));
    const round = (n) => Promise.all(keys.map((key) => writer.put(["in", key], String(n), WAIT)));
    await round(1);
    let isDone = false;
    const writing = (async () => {
      for (let n = 2; n <= 6; n++) await round(n);
      isDone = true;
      await writer.put(["in", "0"], "7", WAIT);
    })();
    const rounds = keys.map(() => 0);
    let batches = 0;
    for await (const entries of reader.follow(["in"], WAIT)) {
      for (const { key, value } of entries) rounds[key[1]] = Number(value);
      if (++batches === 2) proxy.cut();
      if (entries.length > 0) continue;
      expect(rounds.findIndex((n, at) => n > (rounds[at - 1] ?? n) || n < Math.max(1, rounds[0] - 1))).toBe(-1);
      if (isDone && rounds[0] === 7) break;
    }
    await writing;
  },
);

test("after a change of replica, the end of that replica counts only if the leader has nothing more", async () => {
  const namespace = newNamespace();
  const { client, bucket } = await open(inject("natsUrl"), namespace, 1);
  for (const key of ["in.a", "in.b", "out.a"]) await bucket.put(key.split("."), "value", WAIT);
  const name = bucketName(namespace, "views");
  const check = new EndCheck(new Stream(client, `KV_${name}`, { confirm() {} }), `$KV.${name}.in.>`);
  expect(await check.confirms(1, WAIT)).toBe(true);
  check.noteOtherReplica();
  expect([await check.confirms(1, WAIT), await check.confirms(2, WAIT)]).toEqual([false, true]);
});
