import { openBucket, openClient } from "@contrail-es/connection";
import { memoryKeyValue } from "@contrail-es/store";
import { describe, expect, inject, onTestFinished, test } from "vitest";
import { newNamespace, recordingLogger } from "../../../test/support/apps.js";

const wait = { timeoutMs: 20_000 };

async function natsBucket(servers, replicas) {
  const client = await openClient({ servers }, newNamespace(), recordingLogger(), wait);
  onTestFinished(() => client.close(wait));
  return openBucket(client, "views", replicas, wait);
}

describe.each([
  ["in memory", async () => memoryKeyValue()],
  ["on one server", () => natsBucket(inject("natsUrl"), 1)],
  ["on three replicas", () => natsBucket(inject("clusterUrls"), 3)],
])("a bucket %s", (_where, open) => {
  test("lets one of several writers at a revision through, and removes only what was not written since", async () => {
    const bucket = await open();
    const results = await Promise.all(["0", "1", "2", "3"].map((value) => bucket.update(["k"], value, 0, wait)));
    const [revision, ...others] = results.filter(Boolean);
    expect(others).toEqual([]);
    expect(await bucket.get(["k"], wait)).toEqual({ key: ["k"], value: `${results.indexOf(revision)}`, revision });
    const next = await bucket.update(["k"], "next", revision, wait);
    expect(next).toBeGreaterThan(revision);
    expect(await bucket.revision(wait)).toBe(next);
    expect(await bucket.update(["k"], "late", revision, wait)).toBeUndefined();
    await bucket.remove(["k"], revision, wait);
    expect((await bucket.get(["k"], wait)).value).toBe("next");
    await bucket.remove(["k"], next, wait);
    expect(await bucket.get(["k"], wait)).toBeUndefined();
    expect(await bucket.update(["k"], "late", next, wait)).toBeUndefined();
    expect(await bucket.update(["k"], "x".repeat(bucket.maxValueBytes), 0, wait)).toBeGreaterThan(next);
    await expect(bucket.put(["k"], "x".repeat(2 ** 21), wait)).rejects.toMatchObject({ code: "LIMIT_EXCEEDED" });
  });

  test("lists, watches and clears exactly what is below a prefix", async () => {
    const bucket = await open();
    const below = [
      ["*", ""],
      ["*", "a.b"],
      ["*", "a", ">"],
    ];
    const beside = [["*"], ["*a", "b"], ["a", "b"]];
    await bucket.put(below[0], "early", wait);
    const after = await bucket.revision(wait);
    for (const key of [...beside, ...below.slice(1)]) await bucket.put(key, "late", wait);
    expect((await bucket.keys(["*"], wait)).sort()).toEqual(below.toSorted());
    const watched = [];
    for await (const entries of bucket.watch(["*"], after, wait)) if (watched.push(...entries) >= 2) break;
    expect(watched.map(({ key }) => key)).toEqual(below.slice(1));
    await bucket.clear(["*"], wait);
    expect((await bucket.keys([], wait)).sort()).toEqual(beside.toSorted());
  });
});
