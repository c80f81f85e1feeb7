import { ContrailError, messageOf } from "@contrail-es/event";
import type { Client, PoolClient } from "pg";
import { failureFrom, isPassing, sqlStateOf } from "./failure.js";
import type { Session } from "./session.js";

/** The `query` of a `pg` client, inside the transaction that holds the checkpoint. Contrail commits it, not you. */
export type PostgresTransaction = Pick<PoolClient, "query">;

/** Runs the user's SQL in transaction `id`, and resolves only if that is still open and fit to commit. */
export async function runOwnWrites(
  session: Session,
  id: string,
  alongside: (transaction: PostgresTransaction) => Promise<void>,
): Promise<void> {
  const { client } = session;
  let open = true;
  function query(...args: unknown[]): unknown {
    if (session.lost) throw session.lost;
    // By now the connection may be in someone else's transaction.
    if (!open) throw new ContrailError("INVALID_INPUT", "The transaction is over. Await each query in the handler.");
    // A batch may hold thousands of events, and would time out on every attempt if they had to share one deadline.
    session.extend();
    return Reflect.apply(client.query, client, args);
  }

  // Handlers may wrap or swallow an error, so it is taken from the wire. The native client has no such connection.
  let refusal: unknown;
  const wire = (client as Partial<Client>).connection;
  const onRefusal = (error: unknown): void => {
    if (sqlStateOf(error) !== "25P02") refusal = error;
  };
  wire?.on("errorMessage", onRefusal);
  try {
    try {
      await alongside({ query } as PostgresTransaction).finally(() => {
        open = false;
      });
    } catch (error) {
      // No event is to blame for a deadlock, or for a database that went away.
      if (isPassing(refusal)) session.lost ??= failureFrom(refusal);
      await session.rollBack();
      throw session.lost ?? error;
    }

    session.extend();
    // COMMIT reports no error for a transaction that has failed, or that is already over.
    const [now] = await session
      .rows<{ id: string | null }>("SELECT pg_current_xact_id_if_assigned()::text AS id")
      .catch((error: ContrailError) => {
        if (sqlStateOf(error.cause) !== "25P02") throw error;
        const cause = refusal ?? error.cause;
        if (isPassing(cause)) throw failureFrom(cause);
        const message = `A handler ignored an SQL error, which aborted the transaction: ${messageOf(cause)}. Let it throw, or use a savepoint.`;
        throw new ContrailError("INVALID_INPUT", message, { cause });
      });
    if (now?.id !== id)
      throw new ContrailError(
        "INVALID_INPUT",
        "A handler ended the transaction. Leave COMMIT and ROLLBACK to Contrail.",
      );
  } finally {
    wire?.off("errorMessage", onRefusal);
  }
}
