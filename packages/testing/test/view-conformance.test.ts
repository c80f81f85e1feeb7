import { openBucket, openClient } from "@contrail-es/connection";
import { kvViews } from "@contrail-es/kv-views";
import { memoryViews } from "contrail-es";
import { viewStorageConformance } from "contrail-es/testing";
import { describe, expect, inject, test } from "vitest";
import { newNamespace, recordingLogger } from "../../../test/support/apps.js";
import { deleteNamespace } from "../src/fixture/delete-namespace.js";

const wait = { timeoutMs: 20_000 };

async function onJetStream(servers, replicas) {
  const namespace = newNamespace();
  const client = await openClient({ servers }, namespace, recordingLogger(), wait);
  const storage = kvViews(await openBucket(client, "views", replicas, wait));
  async function close() {
    await client.close(wait);
    await deleteNamespace({ servers }, namespace, recordingLogger());
  }
  return { storage, close };
}

describe("in memory", () => viewStorageConformance(test, () => ({ storage: memoryViews() })));
describe("in KV with 1 replica", () => viewStorageConformance(test, () => onJetStream(inject("natsUrl"), 1)));
describe("in KV with 3 replicas", () => viewStorageConformance(test, () => onJetStream(inject("clusterUrls"), 3)));

describe("the suite fails a storage that", () => {
  const tables = (change) => (storage) => ({
    async open(...args) {
      const table = await storage.open(...args);
      return { ...table, ...change(table) };
    },
  });
  const writing = (change) =>
    tables((table) => ({
      async commit(batch, wait) {
        const documents = await Promise.all(batch.documents.map(async (d) => ({ ...d, ...(await change(d, table)) })));
        return table.commit({ ...batch, documents }, wait);
      },
    }));

  test.each([
    [
      "ignores revisions",
      "wrong revision",
      writing(async ({ key }, table) => ({ revision: (await table.read([key], wait))[0]?.revision ?? 0 })),
    ],
    ["passes keys through UTF-8", "any string", writing(({ key }) => ({ key: Buffer.from(key).toString() }))],
    ["normalises JSON", "as they were", writing(({ json }) => ({ json: JSON.stringify(JSON.parse(json)) }))],
    ["loses notes", "counts once", writing(() => ({ notes: undefined }))],
    [
      "hides tombstones",
      "tombstone",
      tables((table) => ({ read: async (...args) => (await table.read(...args)).filter(({ json }) => json) })),
    ],
    ["always watches from the start", "later writes", tables((table) => ({ watch: (_, w) => table.watch(true, w) }))],
    [
      "drops the build to keep",
      "drop deletes",
      (storage) => ({ drop: (view, _, w) => storage.drop(view, undefined, w) }),
    ],
    ["only claims to have transactions", "transactional", () => ({ transactional: true })],
  ])("%s", async (_, name, breakIt) => {
    const cases = [];
    const storage = memoryViews();
    viewStorageConformance(
      (title, run) => title.includes(name) && cases.push(run),
      () => ({ storage: { ...storage, ...breakIt(storage) } }),
    );
    expect(cases).toHaveLength(1);
    await expect(cases[0]()).rejects.toMatchObject({ code: "ERR_ASSERTION" });
  });
});
