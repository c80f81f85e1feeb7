import { openBucket, openClient } from "@contrail-es/connection";
import { kvViews } from "@contrail-es/kv-views";
import { matches, PageCollector, requiredFilters } from "@contrail-es/query";
import { memoryViews } from "contrail-es";
import { viewStorageConformance } from "contrail-es/testing";
import { describe, expect, inject, test } from "vitest";
import { newNamespace, recordingLogger } from "../../../test/support/apps.js";
import { openDocument } from "../../projection/src/storage/document.js";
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

/** The methods of a table that answers queries. `valueIn` reads a stored document. */
function answering(table, valueIn = (stored) => openDocument(stored).value) {
  const all = async () =>
    (await table.list({ cursor: undefined, limit: 10_000 }, wait)).documents.map((stored) => ({
      key: stored.key,
      value: valueIn(stored),
      stored,
    }));
  return {
    async query(query) {
      const collector = new PageCollector(query);
      for (const document of await all()) collector.offer(document);
      return { documents: collector.first().map(({ stored }) => stored) };
    },
    count: async ({ filter }) => ({ count: (await all()).filter(({ value }) => matches(filter, value)).length }),
  };
}

const tables = (change) => (storage) => ({
  async open(...args) {
    const table = await storage.open(...args);
    return { ...table, ...change(table) };
  },
});

describe("in memory, with a query and a count of its own", () =>
  viewStorageConformance(
    (name, run) => name.startsWith("queries") && test(name, run),
    () => {
      const storage = memoryViews();
      return { storage: { ...storage, ...tables(answering)(storage) } };
    },
  ));
describe("in memory", () => viewStorageConformance(test, () => ({ storage: memoryViews() })));
describe("in KV with 1 replica", () => viewStorageConformance(test, () => onJetStream(inject("natsUrl"), 1)));
describe("in KV with 3 replicas", () => viewStorageConformance(test, () => onJetStream(inject("clusterUrls"), 3)));

describe("the suite fails a storage that", () => {
  const reading = (valueIn) => tables((table) => answering(table, valueIn));
  const withJson = (change) => reading((stored) => openDocument({ ...stored, json: change(stored.json) }).value);
  const asking = (change) =>
    tables((table) => ({ query: (query) => answering(table).query({ ...query, ...change(query) }) }));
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
    ["sorts dates and big integers as strings", "one order", reading(({ json }) => JSON.parse(json))],
    ["sorts strings without NUL", "one order", withJson((json) => json.replaceAll("a\\u0000", "a"))],
    ["takes a forgotten field for an object", "one order", withJson((json) => json.replaceAll("$forgotten", "f"))],
    ["compares only the start of long strings", "each condition", withJson((json) => json.replace(/x{999,}/g, "x"))],
    [
      "takes an empty or for no condition",
      "each condition",
      asking(
        ({ filter }) => requiredFilters(filter)[0]?.filters?.length === 0 && { filter: { op: "and", filters: [] } },
      ),
    ],
    [
      "forgets the key in a cursor",
      "any place",
      asking(({ startAfter }) => ({ startAfter: startAfter && { ...startAfter, key: "" } })),
    ],
    [
      "answers no queries, and lists documents without their notes",
      "one order",
      tables((table) => ({
        async list(...args) {
          const page = await table.list(...args);
          return { ...page, documents: page.documents.map((stored) => ({ ...stored, notes: undefined })) };
        },
      })),
    ],
    ["has only a count, which is wrong", "each condition", tables(() => ({ count: async () => ({ count: 0 }) }))],
    [
      "answers from what it read first",
      "every commit",
      tables((table) => {
        let listed: unknown;
        return answering({ list: (...args) => (listed ??= table.list(...args)) });
      }),
    ],
    [
      "leaves out of an index the documents that lack its field",
      "an index",
      tables((table) => {
        let isIndexed = false;
        const list = async (...args) => ({
          documents: (await table.list(...args)).documents.filter(({ json }) => !isIndexed || json.includes('"v"')),
        });
        async function createIndexes() {
          isIndexed = true;
        }
        return { ...answering({ list }), createIndexes };
      }),
    ],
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
