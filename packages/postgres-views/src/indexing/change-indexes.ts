import { ContrailError, perStep, sleep, type Wait } from "@contrail-es/runtime";
import type { Database } from "../database/database.js";
import type { Session } from "../database/session.js";
import { type ExistingIndex, existingIndexes } from "./catalog.js";

const POLL_MS = { first: 20, last: 1_000 };

/**
 * Runs the statements that `next` gives, until it gives none. One connection at a time does so for a schema, because two
 * concurrent builds on one table deadlock. The others poll for the lock: a statement that waited for it would hold a
 * snapshot, which the build in turn waits for. For the same reason, this is not the lock under which tables are made.
 */
export async function changeIndexes(
  database: Database,
  next: (existing: readonly ExistingIndex[], session: Session) => Promise<string | undefined> | string | undefined,
  wait: Wait,
): Promise<void> {
  const { schema } = database;
  const tryChanging = async (session: Session): Promise<boolean> => {
    const plan = async (): Promise<string | undefined> => next(await existingIndexes(session, schema), session);
    if ((await plan()) === undefined) return true;
    const lock = "SELECT WHERE pg_try_advisory_lock(hashtextextended($1, 0))";
    if ((await session.rows(lock, [`contrail.indexes.${schema}`])).length === 0) return false;
    try {
      // The server closes the connection of a frozen process, if it is recent enough to have that setting.
      await session.rows(
        `SELECT set_config(name, CASE name WHEN 'idle_session_timeout' THEN $1 ELSE '0' END, false) FROM pg_catalog.pg_settings
         WHERE name IN ('statement_timeout', 'lock_timeout', 'transaction_timeout', 'idle_session_timeout')`,
        [String(Math.max(session.timeoutMs, 10_000))],
      );
      for (let statement = await plan(); statement !== undefined; statement = await plan())
        await session.runWithoutTimeout(statement);
      return true;
    } finally {
      session.noteLost(new ContrailError("CLOSED", "The connection is closed, to give up its lock and settings."));
    }
  };
  for (let pause = POLL_MS.first; !(await database.read(perStep(wait), tryChanging)); ) {
    await sleep(pause, wait.signal);
    pause = Math.min(2 * pause, POLL_MS.last);
  }
}
