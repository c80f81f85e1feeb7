import assert from "node:assert/strict";
import type { Log, NewEvent, RecordedEvent } from "@contrail-es/event";
import { isContrailError } from "@contrail-es/runtime";
import type { EventStore } from "@contrail-es/store";
import { collect } from "../collect.js";
import { ODD_NAMES } from "../odd-names.js";

interface Stores {
  readonly store: EventStore;
  /** The store of a second app on the same log. */
  readonly other: EventStore;
  readonly log: Log;
}

const NEW = { expectedVersion: 0 } as const;
const ANY = { expectedVersion: "any" } as const;

const events = (...values: unknown[]): NewEvent[] => values.map((data) => ({ type: "Noted", data }));
const numbers = (from: number, to: number): number[] => Array.from({ length: to - from + 1 }, (_, n) => from + n);
const dataOf = async (read: AsyncIterable<RecordedEvent>): Promise<unknown[]> =>
  (await collect(read)).map(({ data }) => data);

/** What the event store must do on any log, by the name of each test. */
export const STORE_CASES: Readonly<Record<string, (stores: Stores) => Promise<void>>> = {
  async "an append of many events gives the version and position of its last"({ store, other }) {
    assert.equal(await other.version("t", "a"), 0);
    assert.deepEqual(await collect(other.read("t", "a")), []);
    await store.append("t", "a", events(1), NEW);
    const result = await store.append("t", "a", events(2, 3, 4), { expectedVersion: 1 });
    const read = await collect(other.read("t", "a"));
    assert.deepEqual(
      read.map(({ aggregateType, aggregateId, type, version, data }) => [
        aggregateType,
        aggregateId,
        type,
        version,
        data,
      ]),
      numbers(1, 4).map((n) => ["t", "a", "Noted", n, n]),
    );
    assert.deepEqual(result, { version: 4, position: read[3]?.position });
    assert.equal(await other.version("t", "a"), 4);
  },

  async "an append with one bad event, or of too many bytes, stores none of its events"({ store, other, log }) {
    await assert.rejects(store.append("t", "a", events(1, Symbol("unstorable")), NEW), { code: "INVALID_INPUT" });
    const half = "é".repeat(Math.ceil(log.maxBodyBytes / 4));
    await assert.rejects(store.append("t", "a", events(half, half), NEW), { code: "LIMIT_EXCEEDED" });
    assert.deepEqual(await collect(other.readAll()), []);
  },

  async "a conflict names the expected and the actual version, and stores nothing"({ store, other }) {
    await store.append("t", "a", events(1), NEW);
    await other.append("t", "a", events(2, 3), { expectedVersion: 1 });
    for (const expectedVersion of [1, 0, 2, 4]) {
      const conflict = { code: "VERSION_CONFLICT", expectedVersion, actualVersion: 3 };
      await assert.rejects(store.append("t", "a", events("lost"), { expectedVersion }), conflict);
    }
    const absent = { code: "VERSION_CONFLICT", expectedVersion: 1, actualVersion: 0 };
    await assert.rejects(store.append("t", "b", events("lost"), { expectedVersion: 1 }), absent);
    assert.deepEqual(await dataOf(store.readAll()), [1, 2, 3]);
  },

  async "of two apps that race at one version, one stores all its events and the other none"({ store, other }) {
    const expected: string[] = [];
    for (let round = 0; round < 5; round++) {
      const results = await Promise.all(
        [store, other].map(async (writer, n) => {
          const data = [`${round}.${n} first`, `${round}.${n} second`];
          try {
            await writer.append("t", "a", events(...data), { expectedVersion: round * 2 });
            return data;
          } catch (error) {
            if (isContrailError(error, "VERSION_CONFLICT")) return [];
            throw error;
          }
        }),
      );
      assert.equal(results.flat().length, 2, "exactly one append must win");
      expected.push(...results.flat());
    }
    assert.deepEqual(await dataOf(store.read("t", "a")), expected);
  },

  async 'racing appends at "any" all land, each in one piece'({ store, other }) {
    const results = await Promise.all(
      numbers(0, 15).map((n) => (n % 2 ? store : other).append("t", "a", events(`${n}a`, `${n}b`), ANY)),
    );
    const data = await dataOf(store.read("t", "a"));
    assert.equal(data.length, 32);
    for (const [n, { version }] of results.entries()) {
      assert.deepEqual(data.slice(version - 2, version), [`${n}a`, `${n}b`]);
    }
  },

  async "any range of versions reads right from a long history"({ store, other }) {
    // Past 256 commits, back-links are three levels deep. Two events in each put versions in mid-commit.
    for (let version = 0; version < 540; version += 2) {
      await Promise.all([
        store.append("t", "a", events(version + 1, version + 2), { expectedVersion: version }),
        version % 6 === 0 && store.append("t", "b", events("noise"), ANY),
      ]);
    }
    assert.deepEqual(await dataOf(other.read("t", "a")), numbers(1, 540));
    for (const fromVersion of [1, 2, 32, 33, 300, 512, 513, 540, 541]) {
      for (const toVersion of [fromVersion - 1, fromVersion, fromVersion + 35]) {
        const read = await dataOf(other.read("t", "a", { fromVersion, toVersion }));
        assert.deepEqual(read, numbers(fromVersion, Math.min(toVersion, 540)));
      }
    }
    assert.deepEqual(await dataOf(other.read("t", "a", { fromVersion: 500 })), numbers(500, 540));
    assert.deepEqual(await dataOf(other.read("t", "a", { toVersion: 515 })), numbers(1, 515));
  },

  async "positions sort in log order, and readAll resumes after any, even in mid-commit"({ store, other }) {
    await store.append("t", "a", events(1, 2, 3), NEW);
    await store.append("u", "b", events(4), NEW);
    await store.append("t", "a", events(5, 6), ANY);
    const all = await collect(other.readAll());
    const positions = all.map(({ position }) => position);
    assert.deepEqual(positions, [...new Set(positions)].sort());
    assert.equal(all.length, 6);
    for (const [index, after] of positions.entries()) {
      assert.deepEqual(await dataOf(other.readAll({ after })), numbers(index + 2, 6));
    }
  },

  async "readAll filters by aggregate type, and by the writers' times in any order"({ store, other }) {
    const day = (n: number): Date => new Date(Date.UTC(2020, 0, n));
    for (const [type, n] of Object.entries({ t: 3, u: 1, v: 4, tt: 2 })) {
      await store.append(type, "a", [{ type: "Noted", data: n, time: day(n) }], NEW);
    }
    assert.deepEqual(await dataOf(other.readAll({ aggregateTypes: ["v", "t"] })), [3, 4]);
    assert.deepEqual(await dataOf(other.readAll({ aggregateTypes: ["none"] })), []);
    assert.deepEqual(await dataOf(other.readAll({ since: day(2), until: day(3) })), [3, 2]);
    assert.deepEqual(await dataOf(other.readAll({ until: day(3), aggregateTypes: ["u", "v"] })), [1]);
  },

  async "a read ends at the head that it started with"({ store, other }) {
    for (const n of [1, 2]) await store.append("t", "a", events(n), ANY);
    for (const read of [() => other.readAll(), () => other.read("t", "a")]) {
      const before = await store.version("t", "a");
      let count = 0;
      for await (const _ of read()) {
        assert.ok(++count <= before, "a read must not give what was appended after it began");
        await store.append("t", "a", events("late"), ANY);
      }
      assert.equal(count, before);
    }
  },

  async "the head is the position of the last event, and only later events come after it"({ store, other }) {
    const empty = await other.head();
    const { position } = await store.append("t", "a", events(1, 2), NEW);
    assert.equal(await other.head(), position);
    await store.append("u", "b", events(3), NEW);
    assert.deepEqual(await dataOf(other.readAll({ after: position })), [3]);
    assert.deepEqual(await dataOf(other.readAll({ after: empty })), [1, 2, 3]);
  },

  async "following gives what is stored and then what comes, from inside a commit and by type"({ store, other }) {
    await store.append("t", "a", events(1, 2), NEW);
    const [first] = await collect(store.readAll());
    const seen: unknown[] = [];
    for await (const { data } of other.follow({ after: first?.position, aggregateTypes: ["t"] })) {
      if (seen.push(data) === 3) break;
      if (data !== 2) continue;
      await store.append("u", "a", events("unwanted"), NEW);
      await store.append("t", "b", events(3, 4), NEW);
    }
    assert.deepEqual(seen, [2, 3, 4]);
  },

  async "following ends when its signal aborts, and refuses a position past the end"({ store, other }) {
    const { position } = await store.append("t", "a", events(1), NEW);
    const ending = new AbortController();
    const following = other.follow({ signal: ending.signal })[Symbol.asyncIterator]();
    assert.equal((await following.next()).value.position, position);
    const waiting = following.next();
    ending.abort();
    await assert.rejects(waiting, { code: "ABORTED" });
    await assert.rejects(collect(other.follow({ after: "000000ffffffff-0000" })), { code: "INVALID_INPUT" });
  },

  async "an event is found by its id, wherever the time in that id points"({ store, other }) {
    const brought = [crypto.randomUUID(), "01000000-0000-7000-8000-000000000000"];
    const withIds = brought.map((id) => ({ type: "Noted", id }));
    await store.append("t", "a", events(1, 2), NEW);
    await store.append("t", "b", withIds, NEW);
    const mentioned = crypto.randomUUID();
    await store.append("t", "c", events(mentioned), NEW);
    const all = await collect(store.readAll());
    assert.equal(all.length, 5);
    assert.deepEqual([all[2]?.id, all[3]?.id], brought);
    for (const event of all) assert.deepEqual(await other.event(event.id), event);
    assert.equal(await other.event(mentioned), undefined);
  },

  async "statistics count events, commits, aggregates and bytes, in all and by type"({ store, other, log }) {
    assert.deepEqual(await other.stats(), { events: 0, commits: 0, aggregates: 0, bytes: 0, types: {} });
    const bytes = { t: 0, u: 0 };
    const add = async (type: "t" | "u", id: string, added: NewEvent[]): Promise<void> => {
      await store.append(type, id, added, ANY);
      bytes[type] += Buffer.byteLength((await log.last(type, id, { timeoutMs: 10_000 }))?.body ?? "");
    };
    await add("t", "a", events("日本", 2));
    assert.equal((await other.stats()).events, 2);
    await add("t", "a", [{ type: "Closed" }]);
    await add("t", "b", events(3));
    await add("u", "a", events(4));
    assert.deepEqual(await other.stats(), {
      events: 5,
      commits: 4,
      aggregates: 3,
      bytes: bytes.t + bytes.u,
      types: {
        t: { events: 4, commits: 3, aggregates: 2, bytes: bytes.t, eventTypes: { Noted: 3, Closed: 1 } },
        u: { events: 1, commits: 1, aggregates: 1, bytes: bytes.u, eventTypes: { Noted: 1 } },
      },
    });
  },

  async "every event has an id, a time, metadata, a correlation and a cause"({ store, other }) {
    const start = Date.now();
    await store.append("t", "a", events(1, 2), NEW);
    const origin = { metadata: { user: "u-1" }, correlationId: "conversation", causationId: "cause" };
    await store.append("t", "a", [...events(3), { type: "Noted", causationId: "own" }], { ...ANY, ...origin });
    const read = await collect(other.read("t", "a"));
    assert.equal(new Set(read.map(({ id }) => id)).size, 4);
    for (const { id, time } of read) {
      assert.match(id, /^[\da-f]{8}-[\da-f]{4}-7[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);
      assert.ok(time.getTime() >= start && time.getTime() <= Date.now(), "time must be that of the append");
    }
    const [first, second] = read.map(({ id }) => id);
    assert.deepEqual(
      read.map(({ metadata, correlationId, causationId }) => ({ metadata, correlationId, causationId })),
      [
        { metadata: {}, correlationId: first, causationId: first },
        { metadata: {}, correlationId: first, causationId: second },
        origin,
        { ...origin, causationId: "own" },
      ],
    );
  },

  async "rich values come back as they went in, and text that looks like them stays text"({ store, other }) {
    const data = {
      date: new Date(86_400_000),
      big: 2n ** 70n,
      map: new Map([["key", new Set([1n, new Date(0)])]]),
      bytes: new Uint8Array([0, 127, 255]),
      plain: [null, "1970-01-02T00:00:00.000Z", "1n", "\u0000 日本 🙂", 0.1],
    };
    await store.append("t", "a", events(data), NEW);
    assert.deepEqual(await dataOf(other.read("t", "a")), [data]);
    assert.deepEqual(await dataOf(other.readAll()), [data]);
  },

  async "aggregates with odd ids keep their own histories"({ store, other }) {
    for (const expectedVersion of [0, 1]) {
      await Promise.all(ODD_NAMES.map((id) => store.append("t", id, events(id), { expectedVersion })));
    }
    for (const id of ODD_NAMES) assert.deepEqual(await dataOf(other.read("t", id)), [id, id]);
  },
};
