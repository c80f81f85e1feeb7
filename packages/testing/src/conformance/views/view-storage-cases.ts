import assert from "node:assert/strict";
import { positionAt, type StoredDocument, type ViewStorage, type ViewTable } from "@contrail-es/event";
import { newId } from "@contrail-es/runtime";

type Table = ViewTable<unknown>;

const wait = { timeoutMs: 10_000 };
const VIEW = { namespace: "conformance", name: "things", version: 1 };
const LONG = "k".repeat(100_000);
const KEYS = [
  "",
  " ",
  "a",
  "A",
  "a.b",
  "*",
  ">",
  "\0",
  "a\0",
  "\ud800",
  "\udc00",
  "\ufffd",
  "é",
  "e\u0301",
  "😀",
].concat(["NULL", `'"\\{,}`, `${LONG}a`, `${LONG}b`]);
const TEXTS = [
  '{"b":1, "a":2,"a":3}',
  "null",
  '""',
  "1.0",
  "1e400",
  '"\\u0000\\ud800\\\\u0000"',
  '{"a":1,"value":"😀"}',
];

function document(key: string, json: string | undefined, revision = 0, notes?: string): StoredDocument {
  return { key, json, notes, position: positionAt(1, 0), revision };
}

function sorted(documents: readonly StoredDocument[]): StoredDocument[] {
  return documents.map((each) => ({ ...each })).sort((a, b) => (a.key < b.key ? -1 : 1));
}

/** Commits documents, and gives them with their new revisions. */
export async function write(table: Table, documents: StoredDocument[], partition = 0): Promise<StoredDocument[]> {
  const revision = (await table.readCheckpoint(partition, wait))?.revision ?? 0;
  const written = await table.commit({ partition, documents, checkpoint: "written", revision }, wait);
  assert.ok(written, "A commit with the right revisions was refused.");
  return documents.map((each, index) => ({ ...each, revision: written.documents[index] as number }));
}

async function assertStored(table: Table, documents: StoredDocument[]): Promise<void> {
  const keys = documents.map(({ key }) => key);
  assert.deepEqual(sorted(await table.read([...keys, "absent"], wait)), sorted(documents));
}

async function assertCheckpoint(table: Table, value: string, revision: number | undefined): Promise<void> {
  const stored = await table.readCheckpoint(0, wait);
  assert.deepEqual([stored?.value, stored?.revision], [value, revision]);
}

/** Watches while `act` runs, and gives all that came until the documents that `act` names had come. */
async function watched(
  table: Table,
  existing: boolean,
  act: () => Promise<StoredDocument[]>,
): Promise<StoredDocument[]> {
  const ending = new AbortController();
  const timer = setTimeout(() => ending.abort(), wait.timeoutMs);
  const seen: StoredDocument[] = [];
  try {
    const changes = await table.watch(existing, { ...wait, signal: ending.signal });
    const acting = act();
    const done = document("done", "0");
    const finished = acting.then(async (documents) => [...documents, ...(await write(table, [done], 63))]);
    finished.catch(() => ending.abort());
    try {
      for await (const batch of changes) {
        seen.push(...batch);
        if (!seen.some(({ key }) => key === done.key)) continue;
        const last = new Map(seen.map(({ key, revision }) => [key, revision]));
        if ((await finished).every(({ key, revision }) => last.get(key) === revision)) break;
      }
    } catch (error) {
      if (!ending.signal.aborted) throw error;
    }
    const latest = new Map(seen.map((each) => [each.key, each]));
    assert.deepEqual(sorted([...latest.values()]), sorted(await finished));
    return seen;
  } finally {
    clearTimeout(timer);
    ending.abort();
  }
}

/** The contract of `ViewStorage`, case by case. */
export const VIEW_STORAGE_CASES: Record<string, (storage: ViewStorage<unknown>) => Promise<void>> = {
  async "a checkpoint is written only at its revision, and each partition has its own"(storage) {
    const table = await storage.open(VIEW, newId(), wait);
    assert.equal(await table.writeCheckpoint(0, "early", 7, wait), undefined);
    const first = await table.writeCheckpoint(0, "first", 0, wait);
    assert.ok(first);
    assert.equal(await table.writeCheckpoint(0, "again", 0, wait), undefined);
    const revision = await table.writeCheckpoint(0, '{"é":"\\"}', first, wait);
    assert.equal(await table.writeCheckpoint(0, "stale", first, wait), undefined);
    await assertCheckpoint(table, '{"é":"\\"}', revision);
    assert.equal(await table.readCheckpoint(1_000_000, wait), undefined);
    assert.ok(await table.writeCheckpoint(1_000_000, "other", 0, wait));
  },

  async "any string is a key of its own"(storage) {
    const table = await storage.open(VIEW, newId(), wait);
    const documents = KEYS.map((key, index) => document(key, String(index)));
    const written = await write(table, documents);
    await assertStored(table, written);
    assert.deepEqual(sorted((await table.list({ cursor: undefined, limit: 100 }, wait)).documents), sorted(written));
  },

  async "JSON and notes come back as they were written, up to the size limit"(storage) {
    const table = await storage.open(VIEW, newId(), wait);
    const documents = TEXTS.map((json, index) => document(`k${index}`, json, 0, KEYS[index * 2 + 1]));
    const largest = document("big", `"${"x".repeat(storage.maxDocumentBytes - 9)}"`, 0, "");
    await assertStored(table, await write(table, [...documents, largest]));
  },

  async "a deleted document leaves a tombstone, which guards its key and is not listed"(storage) {
    const table = await storage.open(VIEW, newId(), wait);
    const [first] = await write(table, [document("a", "1")]);
    const gone = await write(table, [
      { ...document("a", undefined, first?.revision, "n"), position: positionAt(2, 1) },
    ]);
    await assertStored(table, gone);
    assert.deepEqual((await table.list({ cursor: undefined, limit: 9 }, wait)).documents, []);
    const anew = { partition: 1, documents: [document("a", "2")], checkpoint: "c", revision: 0 };
    assert.equal(await table.commit(anew, wait), undefined);
    await assertStored(table, await write(table, [document("a", "3", gone[0]?.revision)]));
  },

  async "a document at the wrong revision is refused, and holds the checkpoint back"(storage) {
    const table = await storage.open(VIEW, newId(), wait);
    const old = (await write(table, [document("a", "1")]))[0]?.revision;
    const current = await write(table, [document("a", "2", old)]);
    for (const stale of [document("a", "3", old), document("a", "3"), document("absent", "3", old)]) {
      const batch = { partition: 1, documents: [stale], checkpoint: "c", revision: 0 };
      assert.equal(await table.commit(batch, wait), undefined);
      assert.equal(await table.readCheckpoint(1, wait), undefined);
      await assertStored(table, current);
    }
  },

  async "of rivals for one checkpoint, exactly one wins"(storage) {
    const build = newId();
    const tables = await Promise.all(Array.from({ length: 6 }, () => storage.open(VIEW, build, wait)));
    for (let round = 0, revision = 0; round < 3; round++) {
      const results = await Promise.all(
        tables.map((table, index) => {
          const documents = [document(`${round}-${index}`, "1")];
          return table.commit({ partition: 0, documents, checkpoint: String(index), revision }, wait);
        }),
      );
      assert.equal(results.filter(Boolean).length, 1);
      const winner = results.findIndex(Boolean);
      revision = results[winner]?.revision ?? 0;
      await assertCheckpoint(tables[0] as Table, String(winner), revision);
    }
  },

  async "pages hold each lasting document once, whatever is written between them"(storage) {
    const table = await storage.open(VIEW, newId(), wait);
    const keys = Array.from({ length: 40 }, (_, index) => `key ${index}`);
    const documents = keys.map((key) => document(key, "1"));
    await write(table, documents);
    const listed: string[] = [];
    let cursor: string | undefined;
    do {
      const page = await table.list({ cursor, limit: 7 }, wait);
      assert.ok(page.documents.length <= 7 && listed.length < 200);
      listed.push(...page.documents.map(({ key }) => key));
      cursor = page.cursor;
      assert.equal(encodeURIComponent(cursor ?? ""), cursor ?? "");
      await write(table, [
        ...page.documents.slice(0, 2).map(({ key, revision }, index) => document(key, ["2"][index], revision)),
        document(`added ${newId()}`, "1"),
      ]);
    } while (cursor !== undefined);
    assert.deepEqual(listed.filter((key) => key.startsWith("key")).sort(), keys.sort());
    await assert.rejects(table.list({ cursor: "not a cursor", limit: 1 }, wait), { code: "INVALID_INPUT" });
  },

  async "a watch gives later writes and deletes from all partitions, each key's in order"(storage) {
    const table = await storage.open(VIEW, newId(), wait);
    await write(table, [document("before", "1")]);
    const count = async (partition: number): Promise<StoredDocument[]> => {
      let last: StoredDocument[] = [];
      for (const json of ["1", "2", "3", "4", partition === 0 ? undefined : "5"])
        last = await write(table, [document(`p${partition}`, json, last[0]?.revision)], partition);
      return last;
    };
    const seen = await watched(table, false, async () => (await Promise.all([0, 1, 2, 3].map(count))).flat());
    for (const key of ["p1", "p2", "p3"]) {
      const values = seen.filter((each) => each.key === key).map(({ json }) => json);
      assert.deepEqual(values, values.toSorted());
    }
  },

  async "a watch with existing also gives what was there, however much"(storage) {
    const table = await storage.open(VIEW, newId(), wait);
    const many = (prefix: string): StoredDocument[] =>
      Array.from({ length: 1_100 }, (_, index) => document(`${prefix}${index}`, index === 0 ? undefined : "1"));
    const before = await write(table, many("old"));
    await watched(table, true, async () => [...before, ...(await write(table, many("new")))]);
  },

  async "a watch ends with ABORTED when its signal aborts"(storage) {
    const table = await storage.open(VIEW, newId(), wait);
    const ending = new AbortController();
    const changes = await table.watch(false, { ...wait, signal: ending.signal });
    const next = changes[Symbol.asyncIterator]().next();
    ending.abort();
    await assert.rejects(next, { code: "ABORTED" });
  },

  async "drop deletes the other builds of one version of one view, and no more"(storage) {
    const [keep, old] = [newId(), newId()];
    const builds = [
      [VIEW, old],
      [VIEW, keep],
      [{ ...VIEW, version: 10 }, newId()],
      [{ ...VIEW, name: "things-2" }, newId()],
    ] as const;
    for (const [view, build] of builds) await write(await storage.open(view, build, wait), [document("a", "1")]);
    const remains = (): Promise<number[]> =>
      Promise.all(
        builds.map(async ([view, build]) => {
          const table = await storage.open(view, build, wait);
          return (await table.read(["a"], wait)).length + ((await table.readCheckpoint(0, wait)) ? 1 : 0);
        }),
      );
    await storage.drop(VIEW, keep, wait);
    assert.deepEqual(await remains(), [0, 2, 2, 2]);
    await storage.drop(VIEW, undefined, wait);
    assert.deepEqual(await remains(), [0, 0, 2, 2]);
  },

  async "if it is transactional, a batch is kept only when alongside succeeds"(storage) {
    const table = await storage.open(VIEW, newId(), wait);
    const batch = { partition: 0, documents: [document("a", "1")], checkpoint: "c", revision: 0 };
    let runs = 0;
    const alongside = storage.transactional ? async () => void runs++ : undefined;
    if (alongside) {
      const fault = new Error("The handler failed.");
      const failing = table.commit({ ...batch, alongside: () => Promise.reject(fault) }, wait);
      await assert.rejects(failing, (error) => error === fault);
      assert.deepEqual([await table.read(["a"], wait), await table.readCheckpoint(0, wait)], [[], undefined]);
    }
    assert.ok(await table.commit({ ...batch, alongside }, wait));
    assert.equal(runs, storage.transactional ? 1 : 0);
  },
};
