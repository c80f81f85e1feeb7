import { CommandHandler } from "@event-driven-io/emmett";
import { DEPOSIT, Deposit } from "../../domain.js";
import { account, type Deposited, openStore, withStore } from "../../emmett/store.js";
import { startPostgres } from "../../postgres.js";
import type { Layout } from "../layout.js";
import type { LargeStore } from "../store.js";
import { fillTables } from "./fill-tables.js";

// The buffers have room for 10 million rows and their primary key.
const SETTINGS = [
  "synchronous_commit=on",
  "shared_buffers=4GB",
  "maintenance_work_mem=1GB",
  "max_wal_size=8GB",
  "wal_level=minimal",
  "max_wal_senders=0",
];
const MAX_POOL = 8;

// What a load or a command reads. The indexes for consumers would only push it out of the buffers.
const PREWARM = `CREATE EXTENSION IF NOT EXISTS pg_prewarm;
  SELECT pg_prewarm(oid) FROM pg_class
  WHERE relname ~ '^emt_(messages|streams)'
    AND (relkind = 'r' OR relkind = 'i' AND oid IN (SELECT indexrelid FROM pg_index WHERE indisunique))`;

/** Emmett on one PostgreSQL. */
export async function startEmmett(layout: Layout): Promise<LargeStore> {
  const server = await startPostgres(SETTINGS);
  const environment = { postgres: server.url };
  const handle = CommandHandler(account);
  const decide = (): Deposited => ({ type: "Deposited", data: Deposit.parse(DEPOSIT) });

  return {
    name: "emmett",
    get pid() {
      return server.pid;
    },
    stages: [layout.commits],
    fillThrough: () => withStore(environment, 1, (_store, pool) => fillTables(pool, layout)),
    async restart() {
      let start = 0;
      await server.restart(() => {
        start = performance.now();
      });
      return (performance.now() - start) / 1_000;
    },
    warmUp: () => withStore(environment, 1, async (_store, pool) => void (await pool.query(PREWARM))),
    diskBytes: () =>
      withStore(environment, 1, async (_store, pool) =>
        Number((await pool.query("SELECT pg_database_size(current_database()) AS size")).rows[0].size),
      ),
    async connect(callers) {
      const { store, pool } = await openStore(environment, Math.min(callers, MAX_POOL));
      return {
        load: async (id) => (await store.aggregateStream(`account-${id}`, account)).state.balance,
        deposit: async (id) => Number((await handle(store, `account-${id}`, decide)).nextExpectedStreamVersion),
        append: (id, version, data) =>
          store.appendToStream(`account-${id}`, [{ type: "Deposited", data }], {
            expectedStreamVersion: BigInt(version),
          }),
        [Symbol.asyncDispose]: () => pool.end(),
      };
    },
    [Symbol.asyncDispose]: () => server.stop(),
  };
}
