import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import type { Log, LogEntry, LogRange } from "@contrail-es/event";
import { EVENT_LIMITS } from "@contrail-es/event";
import { type Wait, withTimeout } from "@contrail-es/runtime";
import { collect } from "../collect.js";
import { ODD_NAMES } from "../odd-names.js";

const WAIT: Wait = { timeoutMs: 10_000 };

/** The contract of the `Log` port, by the name of each test. */
export const LOG_CASES: Readonly<Record<string, (log: Log) => Promise<void>>> = {
  async "a new log is empty, and keeps its id"(log) {
    const { id } = log;
    assert.ok(typeof id === "string" && id !== "", "id must be a string that is not empty");
    assert.equal(await log.lastSequence(WAIT), 0);
    assert.equal(await log.last("t", "a", WAIT), undefined);
    assert.equal(await log.get(1, WAIT), undefined);
    assert.deepEqual(await scanned(log, { after: 0, through: 0 }), []);
    await put(log, "a");
    assert.equal(log.id, id);
  },

  async "sequences rise, and every read sees an acknowledged append at once"(log) {
    let previous = 0;
    for (let n = 0; n < 20; n++) {
      const entry = await put(log, `id-${n % 3}`);
      assert.ok(Number.isSafeInteger(entry.sequence) && entry.sequence > previous, `${entry.sequence} must rise`);
      previous = entry.sequence;
      const [last, got, head] = await Promise.all([
        log.last("t", entry.aggregateId, WAIT),
        log.get(previous, WAIT),
        log.lastSequence(WAIT),
      ]);
      assert.deepEqual([plain(last), plain(got), head], [entry, entry, previous]);
    }
    assert.equal(await log.get(previous + 1, WAIT), undefined);
  },

  async "a body comes back as the very text that went in"(log) {
    const entry = await put(log, "a", "t", '{ "z": 1.0,\r\n "a": "日本 🙂 \\u0000", "n": 12345678901234567890 } ');
    assert.deepEqual(plain(await log.get(entry.sequence, WAIT)), entry);
    assert.deepEqual(plain(await log.last("t", "a", WAIT)), entry);
    assert.deepEqual(await scanned(log, { after: 0, through: entry.sequence }), [entry]);
  },

  async "an append is refused unless it names its own aggregate's last entry"(log) {
    const entries = [await put(log, "a"), await put(log, "a"), await put(log, "b")] as const;
    const [stale, , foreign] = entries;
    for (const after of [0, stale.sequence, foreign.sequence, foreign.sequence + 100]) {
      assert.equal(await tryAppend(log, "a", after), undefined, `an append after ${after} must be refused`);
    }
    assert.equal(await tryAppend(log, "new", foreign.sequence), undefined, "a new aggregate must start after 0");
    assert.deepEqual(await scanned(log, { after: 0, through: await log.lastSequence(WAIT) }), entries);
  },

  async "of appends that race for one aggregate, exactly one wins"(log) {
    const winners: LogEntry[] = [];
    for (let round = 0; round < 4; round++) {
      const after = winners.at(-1)?.sequence ?? 0;
      const won = (await Promise.all(Array.from({ length: 8 }, () => tryAppend(log, "a", after)))).filter(Boolean);
      assert.equal(won.length, 1, `${won.length} of 8 appends after ${after} were stored`);
      winners.push(won[0] as LogEntry);
    }
    assert.deepEqual(await scanned(log, { after: 0, through: await log.lastSequence(WAIT) }), winners);
  },

  async "appends that race for different aggregates all land, and a long scan gives them in order"(log) {
    const entries = await fill(log, 600);
    assert.equal(new Set(entries.map(({ sequence }) => sequence)).size, entries.length);
    assert.deepEqual(await scanned(log, { after: 0, through: await log.lastSequence(WAIT) }), entries);
  },

  async "appendAll, if there is one, stores all of its entries or none"(log) {
    if (!log.appendAll) return;
    const [a, b] = [await put(log, "a"), await put(log, "b")];
    const guards = { a: a.sequence, new: 0, b: b.sequence };
    for (const wrong of [{ a: 0 }, { new: a.sequence }, { b: a.sequence }]) {
      const stored = await tryAppendAll(log, { ...guards, ...wrong });
      assert.equal(stored, undefined, `appendAll must be refused for the guard ${JSON.stringify(wrong)}`);
    }
    assert.deepEqual(await scanned(log, { after: 0, through: await log.lastSequence(WAIT) }), [a, b]);

    const entries =
      (await tryAppendAll(log, guards)) ?? assert.fail("An appendAll after the last entries was refused.");
    for (const entry of entries) assert.deepEqual(plain(await log.last("t", entry.aggregateId, WAIT)), entry);
    assert.deepEqual(await scanned(log, { after: b.sequence, through: await log.lastSequence(WAIT) }), entries);
  },

  async "a read guard, if the log supports them, is checked against the aggregate that it names"(log) {
    if (!log.supportsReadGuards?.()) return;
    const [old, read] = [await put(log, "read"), await put(log, "read")];
    const reads = { read: read.sequence, absent: 0 };
    for (const wrong of [{ read: 0 }, { read: old.sequence }, { absent: read.sequence }]) {
      const stored = await tryAppendAll(log, { written: 0 }, { ...reads, ...wrong });
      assert.equal(stored, undefined, `appendAll must be refused for the read guard ${JSON.stringify(wrong)}`);
    }
    assert.deepEqual(await scanned(log, { after: 0, through: await log.lastSequence(WAIT) }), [old, read]);

    const entries =
      (await tryAppendAll(log, { written: 0 }, reads)) ??
      assert.fail("An appendAll with true read guards was refused.");
    assert.deepEqual(await scanned(log, { after: read.sequence, through: await log.lastSequence(WAIT) }), entries);
    assert.deepEqual(plain(await log.last("t", "read", WAIT)), read, "a read guard must not move its aggregate");
    assert.equal(await log.last("t", "absent", WAIT), undefined, "a read guard must not create its aggregate");
  },

  async "read guards on one aggregate do not conflict with each other"(log) {
    if (!log.supportsReadGuards?.()) return;
    const { sequence } = await put(log, "read");
    const stored = await Promise.all(
      [0, 1, 2, 3].map((n) => tryAppendAll(log, { [`own-${n}`]: 0 }, { read: sequence })),
    );
    assert.ok(!stored.includes(undefined), "every appendAll must be stored");
  },

  async "of two calls to appendAll that each guard what the other writes, one is stored"(log) {
    if (!log.supportsReadGuards?.()) return;
    const race = (written: string, read: string) => tryAppendAll(log, { [written]: 0 }, { [read]: 0 });
    const pairs = [0, 1, 2, 3].map((n) => Promise.all([race(`a-${n}`, `b-${n}`), race(`b-${n}`, `a-${n}`)]));
    for (const pair of await Promise.all(pairs)) {
      assert.equal(pair.filter(Boolean).length, 1, "exactly one appendAll of each pair must be stored");
    }
  },

  async "of calls to appendAll that share an aggregate one is stored, with no other entry among its own"(log) {
    if (!log.appendAll) return;
    const race = (n: number) => tryAppendAll(log, { [`first-${n}`]: 0, shared: 0, [`last-${n}`]: 0 });
    const [batches, others] = await Promise.all([Promise.all([0, 1, 2, 3].map(race)), fill(log, 8)]);
    const [won = [], ...more] = batches.filter((batch) => batch !== undefined);
    assert.deepEqual([won.length, more.length], [3, 0], "exactly one appendAll must be stored");
    const all = await scanned(log, { after: 0, through: await log.lastSequence(WAIT) });
    assert.equal(all.length, won.length + others.length, "an appendAll that is refused must store nothing");
    const start = all.findIndex(({ sequence }) => sequence === won[0]?.sequence);
    assert.deepEqual(all.slice(start, start + won.length), won);
  },

  async "a scan starts past `after` and ends with `through`"(log) {
    const entries = await fill(log, 6);
    const at = (index: number): number => (entries[index] as LogEntry).sequence;
    assert.deepEqual(await scanned(log, { after: at(1), through: at(4) }), entries.slice(2, 5));
    assert.deepEqual(await scanned(log, { after: at(3) - 1, through: at(3) }), entries.slice(3, 4));
    assert.deepEqual(await scanned(log, { after: 0, through: at(0) }), entries.slice(0, 1));
    for (const index of [2, 5]) assert.deepEqual(await scanned(log, { after: at(index), through: at(index) }), []);
  },

  async "a scan of one aggregate gives only its entries, and ends even if the last is another's"(log) {
    const first = await put(log, "a");
    await put(log, "a", "other");
    const second = await put(log, "a");
    const { sequence: through } = await put(log, "b");
    await put(log, "a");
    const aggregate = { type: "t", id: "a" };
    assert.deepEqual(await scanned(log, { after: 0, through, aggregate }), [first, second]);
    assert.deepEqual(await scanned(log, { after: first.sequence, through, aggregate }), [second]);
    assert.deepEqual(await scanned(log, { after: 0, through, aggregate: { type: "t", id: "none" } }), []);
  },

  async "a scan with no end follows new entries, and misses none of those that race"(log) {
    const old = await put(log, "old");
    await following(log, { after: 0 }, async (take) => {
      assert.deepEqual(await take(1), [old]);
      const [seen, written] = await Promise.all([take(50), fill(log, 50)]);
      assert.deepEqual(seen, written);
    });
  },

  async "a scan with no end can follow an aggregate that does not exist yet"(log) {
    await following(log, { after: 0, aggregate: { type: "t", id: "a" } }, async (take) => {
      const [seen, written] = await Promise.all([take(1), put(log, "b").then(() => put(log, "a"))]);
      assert.deepEqual(seen, [written]);
    });
  },

  async "a scan that waits fails with ABORTED when its signal aborts"(log) {
    await put(log, "a");
    await following(log, { after: 0 }, async (take, controller) => {
      await take(1);
      const abort = log.lastSequence(WAIT).then(() => controller.abort());
      await Promise.all([assert.rejects(take(1), { code: "ABORTED" }), abort]);
    });
  },

  async "a scan whose signal has already aborted fails with ABORTED"(log) {
    const { sequence: through } = await put(log, "a");
    const wait = { ...WAIT, signal: AbortSignal.abort() };
    await assert.rejects(async () => collect(log.scan({ after: 0, through }, wait)), { code: "ABORTED" });
  },

  async "scans that are abandoned end, and leave the log usable"(log) {
    const entries = await fill(log, 5);
    const through = await log.lastSequence(WAIT);
    // More than a usual pool has connections, so that one which is never given back shows.
    for (let n = 0; n < 12; n++) {
      const batches = log.scan(n % 2 ? { after: 0, through } : { after: 0 }, WAIT)[Symbol.asyncIterator]();
      assert.deepEqual(plain((await failIfHung(batches.next())).value?.[0]), entries[0]);
      await failIfHung(Promise.resolve(batches.return?.()));
    }
    entries.push(await put(log, "late"));
    assert.deepEqual(await scanned(log, { after: 0, through: await log.lastSequence(WAIT) }), entries);
  },

  async "a body of maxBodyBytes is stored, and one far past it is LIMIT_EXCEEDED"(log) {
    const body = (bytes: number): string => `"${"x".repeat(bytes - 2)}"`;
    // The longest names, since a log may count them against the same limit.
    const [type, id] = ["*".repeat(EVENT_LIMITS.aggregateTypeBytes), "*".repeat(EVENT_LIMITS.aggregateIdBytes)];
    const entry = await put(log, id, type, body(log.maxBodyBytes));
    assert.ok((await log.get(entry.sequence, WAIT))?.body === entry.body, "get must give the whole body");
    const [read] = await scanned(log, { after: 0, through: entry.sequence });
    assert.ok(read?.body === entry.body, "scan must give the whole body");
    await assert.rejects(put(log, "b", "t", body(log.maxBodyBytes * 2)), { code: "LIMIT_EXCEEDED" });
    assert.equal(await log.last("t", "b", WAIT), undefined);
  },

  async "odd types and ids come back unchanged, and are never confused"(log) {
    const names = ODD_NAMES.flatMap((name): [string, string][] => [
      ["t", name],
      [name, "i"],
    ]);
    for (const joint of ["", ".", ":", "/", "-"]) names.push([`x${joint}y`, "z"], ["x", `y${joint}z`]);
    const entries: LogEntry[] = [];
    for (const [type, id] of names) {
      const entry = await tryAppend(log, id, 0, type);
      assert.ok(entry, `${JSON.stringify([type, id])} was taken for an aggregate that exists`);
      entries.push(entry);
    }
    const through = await log.lastSequence(WAIT);
    assert.deepEqual(await scanned(log, { after: 0, through }), entries);
    for (const entry of entries) {
      const { aggregateType: type, aggregateId: id, sequence } = entry;
      assert.deepEqual(plain(await log.last(type, id, WAIT)), entry);
      assert.deepEqual(plain(await log.get(sequence, WAIT)), entry);
      if (/[*>%_]/.test(type + id)) {
        assert.deepEqual(await scanned(log, { after: 0, through: sequence, aggregate: { type, id } }), [entry]);
      }
    }
  },
};

// Bodies differ, as those of commits do: a log may take the same bytes for a repeat of one append.
const newBody = (): string => JSON.stringify({ id: crypto.randomUUID() });

async function tryAppend(
  log: Log,
  id: string,
  after: number,
  type = "t",
  body = newBody(),
): Promise<LogEntry | undefined> {
  const entry = { aggregateType: type, aggregateId: id, body };
  const sequence = await log.append({ ...entry, after }, WAIT);
  return sequence === undefined ? undefined : { ...entry, sequence };
}

/** One `appendAll`, with the guard for each id that is written, after a read guard for each id in `reads`. */
async function tryAppendAll(
  log: Log,
  guards: Record<string, number>,
  reads: Record<string, number> = {},
): Promise<LogEntry[] | undefined> {
  const readGuards = Object.entries(reads).map(([aggregateId, after]) => ({
    aggregateType: "guard",
    aggregateId: randomUUID(),
    body: newBody(),
    after,
    guarded: { aggregateType: "t", aggregateId },
  }));
  const writes = Object.entries(guards).map(([aggregateId, after]) => ({
    aggregateType: "t",
    aggregateId,
    body: newBody(),
    after,
  }));
  const entries = [...readGuards, ...writes];
  const sequences = await log.appendAll?.(entries, WAIT);
  return (
    sequences &&
    entries.map(({ aggregateType, aggregateId, body }, at) => ({
      aggregateType,
      aggregateId,
      body,
      sequence: sequences[at] as number,
    }))
  );
}

async function put(log: Log, id: string, type = "t", body = newBody()): Promise<LogEntry> {
  const after = (await log.last(type, id, WAIT))?.sequence ?? 0;
  return (await tryAppend(log, id, after, type, body)) ?? assert.fail("An append after the last entry was refused.");
}

/** Appends to many new aggregates at once, and gives the entries in log order. */
async function fill(log: Log, count: number): Promise<LogEntry[]> {
  const entries = await Promise.all(Array.from({ length: count }, (_, n) => tryAppend(log, `id-${n}`, 0)));
  return entries
    .map((entry) => entry ?? assert.fail("An append to a new aggregate was refused."))
    .sort((a, b) => a.sequence - b.sequence);
}

/** A log's entries may be of any class, and have more fields. */
function plain(entry: LogEntry | undefined): LogEntry | undefined {
  if (!entry) return entry;
  const { sequence, aggregateType, aggregateId, body } = entry;
  return { sequence, aggregateType, aggregateId, body };
}

function entriesOf(batch: readonly LogEntry[]): LogEntry[] {
  assert.notEqual(batch.length, 0, "a scan must not give an empty batch");
  return batch.map(plain) as LogEntry[];
}

function failIfHung<T>(work: Promise<T>): Promise<T> {
  return withTimeout(work, WAIT, () => new assert.AssertionError({ message: `A scan hung for ${WAIT.timeoutMs} ms.` }));
}

async function scanned(log: Log, range: LogRange): Promise<LogEntry[]> {
  return (await failIfHung(collect(log.scan(range, WAIT)))).flatMap(entriesOf);
}

/** Runs `use` beside a scan with no end. `take` waits for at least so many more entries. */
async function following(
  log: Log,
  range: LogRange,
  use: (take: (count: number) => Promise<LogEntry[]>, controller: AbortController) => Promise<void>,
): Promise<void> {
  const controller = new AbortController();
  const batches = log.scan(range, { ...WAIT, signal: controller.signal })[Symbol.asyncIterator]();
  try {
    await use(async (count) => {
      const entries: LogEntry[] = [];
      while (entries.length < count) {
        const next = await failIfHung(batches.next());
        assert.ok(!next.done, "a scan with no `through` must not end by itself");
        entries.push(...entriesOf(next.value));
      }
      return entries;
    }, controller);
  } finally {
    controller.abort();
    // How a scan ends has tests of its own, and must not hide the failure of this one.
    await failIfHung(Promise.resolve(batches.return?.())).catch(() => {});
  }
}
