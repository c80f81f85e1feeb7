// DBOS on PostgreSQL, set up as well as we know how. It is loaded only in its own process.
import assert from "node:assert/strict";
import { DBOS } from "@dbos-inc/dbos-sdk";
import pg from "pg";
import type { Environment, PreparedContender, Sample } from "./benchmark.js";
import { CENTS, Receipt, Request, receiptsFor, Service, STAGES } from "./checkout.js";
import { underLoad } from "./concurrent-calls.js";
import { withFastestSettings } from "./tuning.js";

const POOLS = [{ pool: 4 }, { pool: 8 }, { pool: 16 }, { pool: 32 }, { pool: 64 }];

/** Each workflow is called directly, with no queue, so it runs in the caller's process and its result needs no polling. */
export async function checkouts({ postgres = "", seconds }: Environment, callers: number): Promise<PreparedContender> {
  const service = new Service();
  const checkout = DBOS.registerWorkflow(
    async (order: string, cents: number) => {
      const receipts: string[] = [];
      for (const name of STAGES) {
        const step = async () => Receipt.parse(await service.call(name, Request.parse({ order, cents })));
        receipts.push((await DBOS.runStep(step, { name })).receipt);
      }
      return receipts;
    },
    { name: "checkout" },
  );

  async function run({ pool: max }: (typeof POOLS)[number]): Promise<Sample> {
    const pool = new pg.Pool({ connectionString: postgres, max });
    DBOS.setConfig({ name: "bench", systemDatabaseUrl: postgres, systemDatabasePool: pool, logLevel: "error" });
    try {
      await DBOS.launch();
      await pool.query("TRUNCATE dbos.workflow_status, dbos.operation_outputs CASCADE");
      await Promise.all(Array.from({ length: max }, () => pool.query("SELECT pg_sleep(0.02)")));
      service.calls = 0;
      const sample = await underLoad(callers, seconds, async (caller, turn) => {
        const order = `o${caller}-${turn}`;
        assert.deepEqual(await checkout(order, CENTS), receiptsFor(order));
      });
      const { rows } = await pool.query("SELECT count(*) FROM dbos.workflow_status WHERE status = 'SUCCESS'");
      assert.deepEqual([Number(rows[0].count), service.calls], [sample.calls, STAGES.length * sample.calls]);
      return sample;
    } finally {
      await DBOS.shutdown();
      if (!pool.ending) await pool.end();
    }
  }
  return { ...(await withFastestSettings(POOLS, run)), close: async () => {} };
}
