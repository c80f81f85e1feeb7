import { openBucket, openClient } from "@contrail-es/connection";
import { Leases } from "@contrail-es/leases";
import { expect, inject, onTestFinished, test, vi } from "vitest";
import { newNamespace, recordingLogger } from "../../../test/support/apps.js";
import { startProxy } from "../../../test/support/proxy.js";
import { eventually, operator } from "../../subscription/test/fixtures.js";

const wait = { timeoutMs: 10_000 };
const claimed = (leases) => vi.waitUntil(() => leases.claim("job"), { timeout: 20_000, interval: 5 });

async function join(namespace, leaseMs, servers = inject("natsUrl")) {
  const client = await openClient({ servers }, namespace, recordingLogger(), wait);
  const bucket = await openBucket(client, "leases", 1, wait);
  const leases = await new Leases(bucket, leaseMs, recordingLogger()).open(wait);
  onTestFinished(async () => {
    await leases.close({ timeoutMs: 100 });
    await client.close({ timeoutMs: 100 });
  });
  await leases.announce("worker", {}, wait);
  return leases;
}

test("a holder that renews keeps its claim; once cut off it aborts, and only then a rival gets a higher token", async () => {
  const namespace = newNamespace();
  const proxy = await startProxy(inject("natsUrl"));
  onTestFinished(() => proxy.close());
  const [holder, rival] = [await join(namespace, 1_500, proxy.url), await join(namespace, 1_500)];
  const first = await claimed(holder);
  let renewals = 0;
  proxy.onRequest(({ payload }) => payload.includes('"renewal"') && renewals++);
  const taken = claimed(rival).then(({ token }) => ({ token, hadAborted: first.signal.aborted }));
  await eventually(() => expect(renewals).toBeGreaterThan(4));
  expect(first.held).toBe(true);

  proxy.blackhole("both");
  const { token, hadAborted } = await taken;
  expect(hadAborted).toBe(true);
  expect(token).toBeGreaterThan(first.token);
  proxy.blackhole(false);
  await first.release();
  expect(await rival.currentHolder("job", wait)).toMatchObject({ owner: rival.owner, token });
});

test("a release or a close frees a claim without waiting for the lease to run out", async () => {
  const namespace = newNamespace();
  const [one, two] = [await join(namespace, 600_000), await join(namespace, 600_000)];
  const first = await claimed(one);
  expect(await two.claim("job")).toBeUndefined();
  await first.release();
  expect(first.held).toBe(false);
  const second = await claimed(two);
  await first.release();
  expect(await one.claim("job")).toBeUndefined();
  await two.close(wait);
  expect(second.signal.aborted).toBe(true);
  expect((await claimed(one)).token).toBeGreaterThan(second.token);
});

test("of many who claim at once, one wins", async () => {
  const namespace = newNamespace();
  const all = await Promise.all([1, 2, 3, 4].map(() => join(namespace, 600_000)));
  expect((await Promise.all(all.map((leases) => leases.claim("job")))).filter(Boolean)).toHaveLength(1);
});

test("when the bucket is deleted and made again, tokens still rise and the old holder rejoins", async () => {
  const namespace = newNamespace();
  const old = await join(namespace, 1_500);
  const first = await claimed(old);
  await (await operator()).manager.streams.delete(`KV_contrail-leases-${namespace}`);
  const fresh = await join(namespace, 1_500);
  const second = await claimed(fresh);
  expect(second.token).toBeGreaterThan(first.token);
  await eventually(() => expect(first.signal.aborted).toBe(true));
  await first.release();
  const both = [old.owner, fresh.owner].sort();
  for (const leases of [old, fresh]) {
    await eventually(() =>
      expect(
        leases
          .members("worker")
          .map(({ owner }) => owner)
          .sort(),
      ).toEqual(both),
    );
  }
  expect(await old.claim("job")).toBeUndefined();
});
