// Emmett on PostgreSQL, set up as well as we know how. It is loaded only in its own process.
import assert from "node:assert/strict";
import { CommandHandler, type Event } from "@event-driven-io/emmett";
import { getPostgreSQLEventStore, type PostgresEventStore } from "@event-driven-io/emmett-postgresql";
import pg from "pg";
import type { Environment, PreparedContender, Sample } from "./benchmark.js";
import { inParallel, underLoad } from "./concurrent-calls.js";
import { DEPOSIT, Deposit } from "./domain.js";
import { withFastestSettings } from "./tuning.js";

type Deposited = Event<"Deposited", typeof DEPOSIT>;
type AggregateIdFor = (caller: number, turn: number) => string;

const POOLS = [{ pool: 2 }, { pool: 4 }, { pool: 8 }, { pool: 32 }];
const BATCHES = [100, 300, 1_000].flatMap((batch) => [0, 10].map((pollMs) => ({ batch, pollMs })));

const deposits = (count: number): Deposited[] =>
  Array.from({ length: count }, () => ({ type: "Deposited", data: DEPOSIT }));
const account = {
  initialState: () => ({ balance: 0 }),
  evolve: (state: { balance: number }, { data }: Deposited) => ({ balance: state.balance + data.amount }),
};

async function withStore<T>(
  { postgres = "" }: Environment,
  max: number,
  work: (store: PostgresEventStore, pool: pg.Pool) => Promise<T>,
): Promise<T> {
  const pool = new pg.Pool({ connectionString: postgres, max });
  try {
    const store = getPostgreSQLEventStore(postgres, { connectionOptions: { pool } });
    await store.schema.migrate();
    // Version 0.42 has neither, and its consumer would scan the table for each batch.
    await pool.query(`CREATE INDEX IF NOT EXISTS by_position ON emt_messages (global_position);
      CREATE INDEX IF NOT EXISTS by_transaction ON emt_messages (transaction_id, global_position)`);
    await Promise.all(Array.from({ length: max }, () => pool.query("SELECT pg_sleep(0.02)")));
    return await work(store, pool);
  } finally {
    await pool.end();
  }
}

/** Calls that each store one event, in an empty store for each run. */
async function writes(
  environment: Environment,
  callers: number,
  pools: typeof POOLS,
  writer: (store: PostgresEventStore) => (caller: number, turn: number) => Promise<unknown>,
): Promise<PreparedContender> {
  const run = ({ pool: max }: (typeof POOLS)[number]): Promise<Sample> =>
    withStore(environment, max, async (store, pool) => {
      await pool.query("TRUNCATE emt_messages, emt_streams");
      const sample = await underLoad(callers, environment.seconds, writer(store));
      assert.equal(Number((await pool.query("SELECT count(*) FROM emt_messages")).rows[0].count), sample.calls);
      return sample;
    });
  return { ...(await withFastestSettings(pools, run)), close: async () => {} };
}

export function appends(environment: Environment, callers: number, pick: AggregateIdFor): Promise<PreparedContender> {
  return writes(environment, callers, callers === 1 ? [{ pool: 1 }] : POOLS, (store) => {
    const versions = new Map<string, bigint>();
    return async (caller, turn) => {
      const id = `account-${pick(caller, turn)}`;
      // Emmett's constant for a stream that must not exist skips the version check, so 0 is passed instead.
      const result = await store.appendToStream(id, deposits(1), { expectedStreamVersion: versions.get(id) ?? 0n });
      versions.set(id, result.nextExpectedStreamVersion);
    };
  });
}

/** Callers on one aggregate take turns, which is much faster than to let them conflict and retry. */
export function commands(environment: Environment, callers: number, pick: AggregateIdFor): Promise<PreparedContender> {
  const handle = CommandHandler(account);
  return writes(environment, callers, pick(0, 0) === pick(1, 0) ? [{ pool: 1 }] : POOLS, (store) => {
    const turns = new Map<string, Promise<unknown>>();
    return (caller, turn) => {
      const id = `account-${pick(caller, turn)}`;
      const decide = (): Deposited => ({ type: "Deposited", data: Deposit.parse(DEPOSIT) });
      const before = turns.get(id);
      const done = before
        ? before.then(() => handle(store, id, decide))
        : handle(store, id, decide, { expectedStreamVersion: 0n });
      turns.set(id, done);
      return done;
    };
  });
}

/** Each aggregate's events go in at once, so their rows lie together, which is Emmett's best case. */
function fill(environment: Environment, aggregates: number, events: number): Promise<void> {
  return withStore(environment, 1, async (store, pool) => {
    await inParallel(aggregates, 1, (index) =>
      store.appendToStream(`account-a${index}`, deposits(events), { expectedStreamVersion: 0n }),
    );
    await pool.query("VACUUM ANALYZE");
  });
}

export async function loads(
  environment: Environment,
  callers: number,
  aggregates: number,
  events: number,
): Promise<PreparedContender> {
  await fill(environment, aggregates, events);
  let next = 0;
  const run = ({ pool }: (typeof POOLS)[number]): Promise<Sample> =>
    withStore(environment, pool, (store) =>
      underLoad(callers, environment.seconds, async () => {
        const { state } = await store.aggregateStream(`account-a${(next++ * 7_919) % aggregates}`, account);
        assert.equal(state.balance, events);
      }),
    );
  return { ...(await withFastestSettings(POOLS, run)), close: async () => {} };
}

/** Emmett would take minutes over the whole backlog, so it is timed for the usual seconds, from its second batch on. */
export async function catchUp(environment: Environment, backlog: number): Promise<PreparedContender> {
  await fill(environment, Math.ceil(backlog / 200), 200);
  const run = ({ batch, pollMs }: (typeof BATCHES)[number]): Promise<Sample> =>
    withStore(environment, 4, async (store, pool) => {
      await pool.query("TRUNCATE emt_processors");
      const consumer = store.consumer<Deposited>({ pulling: { batchSize: batch, pullingFrequencyInMs: pollMs } });
      let [delivered, start, perSecond] = [0, 0, 0];
      consumer.reactor<Deposited>({
        processorId: crypto.randomUUID(),
        eachMessage({ data, metadata }) {
          delivered += data.amount;
          assert.equal(metadata.globalPosition, BigInt(delivered));
          if (delivered === batch + 1) start = performance.now();
        },
        stopAfter() {
          const seconds = (performance.now() - start) / 1_000;
          perSecond = (delivered - batch) / seconds;
          return start > 0 && (seconds >= environment.seconds || delivered === backlog);
        },
      });
      await consumer.start();
      assert.ok(start > 0 && (performance.now() - start >= environment.seconds * 1_000 || delivered === backlog));
      return { perSecond };
    });
  return { ...(await withFastestSettings(BATCHES, run)), close: async () => {} };
}
