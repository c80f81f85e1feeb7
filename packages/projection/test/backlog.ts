import { hashOf } from "@contrail-es/runtime";
import { ContrailError, memoryLog } from "contrail-es";
import { expect } from "vitest";
import { memoryApp, quickly } from "../../subscription/test/fixtures.js";
import { added, documentsOf, removed, trail, write } from "./fixtures.js";
import { wrappedStorage } from "./wrapped-storage.js";

// With this much in each event, a thousand of them fill a chunk of the log.
const PADDING = "x".repeat(400);

/** Appends events in commits of 100, and gives the position of each commit. */
export async function fill(app, events) {
  const positions = [];
  for (let from = 0; from < events.length; from += 100) {
    const commit = events.slice(from, from + 100).map((event) => ({ ...event, metadata: { padding: PADDING } }));
    positions.push((await write(app, commit)).after);
  }
  return positions;
}

/** Events that go round and round over some documents. */
export const interleaved = (events, documents) =>
  Array.from({ length: events }, (_, n) => added(`k${n % documents}`, n));

/** Counts the events of each document. `onEvent` sees each value first. */
export function counter(onEvent = (_value) => {}) {
  const Added = (count, { data }) => {
    onEvent(data.value);
    return count + 1;
  };
  return trail({ initial: () => 0, on: { Added } });
}

/** A storage in memory that counts. `beforeCommit` may fail a commit. */
export function countingStorage(beforeCommit = async (_batch, _table, _wait) => {}) {
  const seen = { reads: 0, writes: 0, commits: [] };
  const storage = wrappedStorage((table) => ({
    read(keys, wait) {
      seen.reads += keys.length;
      return table.read(keys, wait);
    },
    async commit(batch, wait) {
      await beforeCommit(batch, table, wait);
      seen.writes += batch.documents.length;
      if (batch.documents.length > 0) seen.commits.push(batch.documents.length);
      return table.commit(batch, wait);
    },
  }));
  return { storage: { ...storage, shared: true }, seen };
}

/** Numbers from 0 up to 1, which the seed decides. */
function seededRandom(seed) {
  let draws = 0;
  return () => hashOf(`${seed} ${draws++}`) / 2 ** 32;
}

const mix = (hash, value) => (hash * 31 + value) % 1_000_003;

/** Changes its document in place, even when it then fails. */
function mixIn(document, { data }, key) {
  const { n, fails } = data.value;
  document.hash = mix(document.hash, n);
  document.odd = document.hash % 2 === 1;
  if (fails === "throws" && key === data.keys.at(-1)) throw new Error("no");
  if (fails === "unstorable" && key === "kept") document.extra = () => {};
  if (fails === "large" && key === "kept") document.extra = "x".repeat(2_000);
  return document;
}

function randomEvent(random, n, documents) {
  const key = () => `k${Math.floor(random() * documents)}`;
  const roll = random() * 3_000;
  if (roll < 0.5) return added([...new Set([key(), key()])], { n, fails: "throws" });
  if (roll < 1) return added([key(), "kept"], { n, fails: roll < 0.75 ? "unstorable" : "large" });
  if (roll < 1.4) return added([], { n });
  return roll < 60 ? removed(key()) : added([...new Set([key(), key()])], { n });
}

/** What the events give when they are applied one by one, and those that fail are left out. */
function model(events) {
  const hashes = new Map();
  for (const { type, data } of events) {
    if (type === "Removed") hashes.delete(data.keys[0]);
    if (type === "Removed" || data.value.fails) continue;
    const keys = data.keys.length > 0 ? data.keys : [...hashes.keys()].filter((key) => hashes.get(key) % 2 === 1);
    for (const key of keys) hashes.set(key, mix(hashes.get(key) ?? 0, data.value.n));
  }
  return Object.fromEntries([...hashes].map(([key, hash]) => [key, { hash, odd: hash % 2 === 1 }]));
}

/** Rebuilds a view over random events, with commits that are torn and handlers that fail, and compares it to a model. */
export async function expectRebuildLikeModel(seed, count) {
  const random = seededRandom(seed);
  const pick = (...choices) => choices[Math.floor(random() * choices.length)];
  const documents = pick(20, 400, 2_500);
  const events = Array.from({ length: count }, (_, n) => randomEvent(random, n, documents));
  const options = { partitions: pick(1, 1, 3), maxRebuildBytes: pick(undefined, undefined, 50_000), backoff: quickly };
  const action = pick("skip", "park");
  const app = memoryApp(memoryLog());
  const positions = await fill(app, events);

  let crashes = 3;
  const { storage } = countingStorage(async (batch, table, wait) => {
    if (batch.documents.length === 0 || random() > 0.3 || crashes-- <= 0) return;
    const some = batch.documents.filter(() => random() < 0.5);
    // The guard of the checkpoint fails, so only the documents are stored.
    await table.commit({ ...batch, documents: some, revision: batch.revision + 1e9 }, wait);
    throw new ContrailError("UNAVAILABLE", "The storage has crashed.");
  });
  const failed = new Set();
  const onError = ({ event }) => {
    failed.add(event.data.value.n);
    return action;
  };
  const isFailing = ({ data }) => data.value?.fails !== undefined;
  const key = (event) => {
    const { keys } = event.data;
    // Partitions decide separately, so with several a failing event goes only to the key that it fails for.
    if (options.partitions > 1 && isFailing(event)) return keys.at(-1);
    return keys.length > 0 ? keys : { where: { odd: true } };
  };
  const projection = trail({
    key,
    initial: () => ({ hash: 0, odd: false }),
    on: { Added: mixIn, Removed: () => null },
  });
  const view = await app.project(projection, { ...options, onError, storage: { ...storage, maxDocumentBytes: 1_000 } });
  expect(await documentsOf(view, { after: positions.at(-1), timeoutMs: 60_000 })).toEqual(model(events));
  const failing = events.filter(isFailing).map(({ data }) => data.value.n);
  expect([...failed].sort((a, b) => a - b)).toEqual(failing);
  expect(await view.deadLetters.list()).toHaveLength(action === "park" ? failing.length : 0);
  await app.close();
}
