// Emmett on PostgreSQL, set up as well as we know how. This folder is loaded only in Emmett's own process.
import type { Event } from "@event-driven-io/emmett";
import { getPostgreSQLEventStore, type PostgresEventStore } from "@event-driven-io/emmett-postgresql";
import pg from "pg";
import type { Environment, PreparedContender, Sample } from "../benchmark.js";
import { inParallel } from "../concurrent-calls.js";
import { DEPOSIT } from "../domain.js";
import { withFastestSettings } from "../tuning.js";

export type Deposited = Event<"Deposited", typeof DEPOSIT>;

/** Version 0.42 has neither, and its consumer would scan the table for each batch. */
export const CONSUMER_INDEXES = `CREATE INDEX IF NOT EXISTS by_position ON emt_messages (global_position);
  CREATE INDEX IF NOT EXISTS by_transaction ON emt_messages (transaction_id, global_position)`;

const SLOW_DISK_TRIAL_SECONDS = 1;

export const deposits = (count: number): Deposited[] =>
  Array.from({ length: count }, () => ({ type: "Deposited", data: DEPOSIT }));

export const account = {
  initialState: () => ({ balance: 0 }),
  evolve: (state: { balance: number }, { data }: Deposited) => ({ balance: state.balance + data.amount }),
};

/** A store with its schema, on a pool whose connections are all open. */
export async function openStore(
  { postgres = "" }: Pick<Environment, "postgres">,
  max: number,
): Promise<{ store: PostgresEventStore; pool: pg.Pool }> {
  const pool = new pg.Pool({ connectionString: postgres, max });
  // A connection that is still closing fails when the server stops, which would hide the error that stopped it.
  pool.on("error", () => {});
  try {
    const store = getPostgreSQLEventStore(postgres, { connectionOptions: { pool } });
    await store.schema.migrate();
    // The migration leaves a limit on its connection, which a bulk fill would exceed.
    await pool.query("RESET statement_timeout");
    await pool.query(CONSUMER_INDEXES);
    await Promise.all(Array.from({ length: max }, () => pool.query("SELECT pg_sleep(0.02)")));
    return { store, pool };
  } catch (error) {
    await pool.end();
    throw error;
  }
}

export async function withStore<T>(
  environment: Pick<Environment, "postgres">,
  max: number,
  work: (store: PostgresEventStore, pool: pg.Pool) => Promise<T>,
): Promise<T> {
  const { store, pool } = await openStore(environment, max);
  try {
    return await work(store, pool);
  } finally {
    await pool.end();
  }
}

/** Runs with the fastest of the choices. A slow disk has more of them to try, so there each trial is kept short. */
export async function tuned<Choice extends object>(
  { seconds, slowDisk }: Environment,
  choices: readonly Choice[],
  run: (choice: Choice, seconds: number) => Promise<Sample>,
): Promise<PreparedContender> {
  const trialSeconds = slowDisk ? Math.min(seconds, SLOW_DISK_TRIAL_SECONDS) : seconds;
  const fastest = await withFastestSettings(
    choices,
    (choice) => run(choice, seconds),
    (choice) => run(choice, trialSeconds),
  );
  return { ...fastest, close: async () => {} };
}

/** The sizes of pool to try. On a slow disk, the more commits wait together, the more of them share an fsync. */
export function poolsFor({ slowDisk }: Environment, callers: number): { pool: number }[] {
  const sizes = slowDisk ? [4, 8, 16, 32, 64, 128, 256] : [2, 4, 8, 32];
  return (callers === 1 ? [1] : sizes.filter((size) => size <= callers)).map((pool) => ({ pool }));
}

/** Each aggregate's events go in at once, so their rows lie together, which is Emmett's best case. */
export function fill(environment: Environment, aggregates: number, events: number): Promise<void> {
  const postgres = `${environment.postgres}?options=${encodeURIComponent("-c synchronous_commit=off")}`;
  return withStore({ postgres }, 1, async (store, pool) => {
    await inParallel(aggregates, 1, (index) =>
      store.appendToStream(`account-a${index}`, deposits(events), { expectedStreamVersion: 0n }),
    );
    await pool.query("VACUUM ANALYZE");
    await pool.query("CHECKPOINT");
  });
}
