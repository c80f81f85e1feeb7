import { readFileSync } from "node:fs";
import pg from "pg";
import type { Environment } from "../benchmark.js";
import type { Postgres } from "../postgres.js";
import { openRawLog } from "../raw-log.js";
import { DELAY_MS } from "./strace.js";

const WRITES = 50;

/** Throws unless these servers are traced, and every write to them waits for a delayed fsync. */
export async function checkNatsDelay(
  pids: readonly number[],
  environment: Pick<Environment, "servers" | "replicas">,
): Promise<void> {
  await using log = await openRawLog(environment);
  await checkDelay("nats-server", pids, () => log.append("probe"));
  await log.manager.streams.delete(log.stream);
}

/** The same for PostgreSQL, where it is the process of the connection that syncs. */
export async function checkPostgresDelay({ url }: Postgres): Promise<void> {
  const client = new pg.Client({ connectionString: url });
  await client.connect();
  try {
    const { rows } = await client.query("SELECT pg_backend_pid() AS pid");
    await client.query("CREATE TABLE probe (n int)");
    await checkDelay("PostgreSQL", [rows[0].pid], () => client.query("INSERT INTO probe VALUES (1)"));
    await client.query("DROP TABLE probe");
  } finally {
    await client.end();
  }
}

async function checkDelay(server: string, pids: readonly number[], write: () => Promise<unknown>): Promise<void> {
  const notSlowed = (why: string): Error => new Error(`The disk of ${server} is not slowed: ${why}.`);
  for (const pid of pids) {
    const isTraced = /^TracerPid:\s+[1-9]/m.test(readFileSync(`/proc/${pid}/status`, "utf8"));
    if (!isTraced) throw notSlowed(`strace does not trace its process ${pid}`);
  }
  for (let count = 0; count < WRITES; count++) {
    const start = performance.now();
    await write();
    const ms = performance.now() - start;
    if (ms < DELAY_MS) throw notSlowed(`a write took ${ms.toFixed(2)} ms, and an fsync alone must take ${DELAY_MS} ms`);
  }
}
