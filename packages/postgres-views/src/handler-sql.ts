import { ContrailError, isError, messageOf } from "@contrail-es/runtime";
import type { Client, PoolClient } from "pg";
import { fromPostgresError, isDatabaseOutage, isStatementTimeout, sqlStateOf } from "./database/errors.js";
import type { Session } from "./database/session.js";

const ABORTED_TRANSACTION = "25P02";
const MAX_CAUSES = 8;

/** The `query` of a `pg` client, inside the transaction that holds the checkpoint. Contrail commits it, not you. */
export type PostgresTransaction = Pick<PoolClient, "query">;

/** Runs the user's SQL in transaction `id`, and resolves only if the transaction is still open and can be committed. */
export async function runHandlerSql(
  session: Session,
  id: string,
  alongside: (transaction: PostgresTransaction) => Promise<void>,
): Promise<void> {
  const { client } = session;
  let open = true;
  let askedAt = 0;
  function query(...args: unknown[]): unknown {
    if (session.lostError) throw session.lostError;
    // By now the connection may be in someone else's transaction.
    if (!open) throw new ContrailError("INVALID_INPUT", "The transaction is over. Await each query in the handler.");
    // A batch may hold thousands of events, and would time out on every attempt if they had to share one deadline.
    session.restartTimeout();
    askedAt = performance.now();
    return Reflect.apply(client.query, client, args);
  }

  // Handlers may wrap or swallow an error, so it is taken from the wire. The native client has no such connection.
  let serverError: unknown;
  let isHandlerTimeout = false;
  const wire = (client as Partial<Client>).connection;
  const onServerError = (error: unknown): void => {
    if (sqlStateOf(error) === ABORTED_TRANSACTION) return;
    serverError = error;
    // A statement that is cut off well before Contrail's timeout has hit a timeout that the handler set.
    isHandlerTimeout = isStatementTimeout(error) && performance.now() - askedAt < session.timeoutMs / 2;
  };
  const isNotHandlersFault = (error: unknown): boolean =>
    isDatabaseOutage(error) && !(error === serverError && isHandlerTimeout);
  wire?.on("errorMessage", onServerError);
  try {
    try {
      await alongside({ query } as PostgresTransaction).finally(() => {
        open = false;
      });
    } catch (error) {
      // No event is to blame for a deadlock, or for a database that went away.
      const cause = await causeOf(error, serverError, session);
      if (isNotHandlersFault(cause)) session.noteLost(fromPostgresError(cause));
      await session.rollBack();
      throw session.lostError ?? error;
    }

    session.restartTimeout();
    // COMMIT reports no error for a transaction that has failed, or that is already over.
    const [now] = await session
      .rows<{ id: string | null }>("SELECT pg_current_xact_id_if_assigned()::text AS id")
      .catch((error: ContrailError) => {
        if (sqlStateOf(error.cause) !== ABORTED_TRANSACTION) throw error;
        const cause = serverError ?? error.cause;
        if (isNotHandlersFault(cause)) throw fromPostgresError(cause);
        const message = `A handler ignored an SQL error, which aborted the transaction: ${messageOf(cause)}. Let it throw, or use a savepoint.`;
        throw new ContrailError("INVALID_INPUT", message, { cause });
      });
    if (now?.id !== id)
      throw new ContrailError(
        "INVALID_INPUT",
        "A handler ended the transaction. Leave COMMIT and ROLLBACK to Contrail.",
      );
  } finally {
    wire?.off("errorMessage", onServerError);
  }
}

/**
 * The error of this connection that made a handler throw, if any did. A handler may have got over the last
 * `serverError` with a savepoint, and then failed for a reason of its own.
 */
async function causeOf(thrown: unknown, serverError: unknown, session: Session): Promise<unknown> {
  const chain = [thrown];
  for (let last = thrown; isError(last) && chain.length < MAX_CAUSES; last = last.cause) chain.push(last.cause);
  if (serverError !== undefined && chain.some((error) => messageOf(error).includes(messageOf(serverError))))
    return serverError;
  const isAborted = await session.rows("SELECT").then(
    () => false,
    () => true,
  );
  if (isAborted && serverError !== undefined) return serverError;
  // The pool's `query_timeout` never shows on the wire, nor does any error of the native client.
  return chain.find((error) => isDatabaseOutage(error) && (isAborted || sqlStateOf(error) === undefined));
}
