import { abortError, ContrailError, messageOf, type Wait, withTimeout } from "@contrail-es/runtime";
import type { Pool, PoolClient, QueryConfig } from "pg";
import { fromPostgresError, isDatabaseOutage, sqlStateOf } from "./errors.js";

const LONGEST_MS = 2 ** 31 - 1;

/**
 * One connection, borrowed from the pool for one call. Every column that it selects is text, whatever parsers the pool
 * has.
 */
export class Session {
  #lostError: ContrailError | undefined;
  #inTransaction = false;
  private committing = false;
  private isUntimed = false;

  private constructor(
    readonly client: PoolClient,
    readonly timeoutMs: number,
    /** Gives the call its whole `timeoutMs` again. */
    readonly restartTimeout: () => void,
  ) {}

  /** Runs `work` on a connection. If the wait ends first the connection is closed, which rolls back. */
  static async run<T>(pool: Pool, wait: Wait, work: (session: Session) => Promise<T>): Promise<T> {
    if (wait.signal?.aborted) throw abortError(wait.signal);
    const timeoutMs = Math.min(Math.max(1, Math.ceil(wait.timeoutMs)), LONGEST_MS);
    const ending = new AbortController();
    let session: Session | undefined;
    const timer = setTimeout(() => {
      if (!session?.isUntimed) ending.abort(timedOut(session !== undefined, timeoutMs));
    }, timeoutMs);
    const onAbort = (): void => ending.abort(abortError(wait.signal as AbortSignal));
    // Without a listener, a connection that dies while it is checked out would end the process.
    const onError = (error: Error): void => ending.abort(fromPostgresError(error));
    wait.signal?.addEventListener("abort", onAbort);

    const working = (async () => {
      const client = await pool.connect().catch((error: unknown) => Promise.reject(fromPostgresError(error)));
      if (ending.signal.aborted) {
        client.release();
        throw abortError(ending.signal);
      }
      client.on("error", onError);
      session = new Session(client, timeoutMs, () => timer.refresh());
      try {
        return await work(session);
      } finally {
        await session.rollBack();
      }
    })();

    try {
      return await withTimeout(working, { timeoutMs: Infinity, signal: ending.signal }, () =>
        abortError(ending.signal),
      );
    } catch (cause) {
      if (!session?.committing) throw cause;
      const message = `PostgreSQL did not confirm a commit, which may have been stored. ${messageOf(cause)}`;
      throw new ContrailError("OUTCOME_UNKNOWN", message, { cause });
    } finally {
      clearTimeout(timer);
      wait.signal?.removeEventListener("abort", onAbort);
      if (session) {
        if (ending.signal.aborted) session.noteLost(abortError(ending.signal));
        session.client.release(session.lostError !== undefined);
        session.client.off("error", onError);
      }
    }
  }

  /** Why the connection can no longer be used, if so. */
  get lostError(): ContrailError | undefined {
    return this.#lostError;
  }

  /** Has the connection closed at the end of the call, and not returned to the pool. The first reason is kept. */
  noteLost(error: ContrailError): void {
    this.#lostError ??= error;
  }

  /** The rows of one statement, or of several that have no parameters. */
  rows<Row extends object>(text: string, values?: unknown[]): Promise<Row[]> {
    return this.#send(text, values);
  }

  /** Runs a statement for as long as it takes, whatever the call's timeout and the pool's `query_timeout` are. */
  async runWithoutTimeout(text: string): Promise<void> {
    this.isUntimed = true;
    try {
      await this.#send({ text, query_timeout: LONGEST_MS } as QueryConfig);
    } finally {
      this.isUntimed = false;
      this.restartTimeout();
    }
  }

  async #send<Row extends object>(statement: string | QueryConfig, values?: unknown[]): Promise<Row[]> {
    if (this.#lostError) throw this.#lostError;
    try {
      const result = await this.client.query(statement, values);
      return Array.isArray(result) ? result.flatMap(({ rows }) => rows) : result.rows;
    } catch (error) {
      const failure = fromPostgresError(error);
      if (failure.code === "UNAVAILABLE") this.#lostError = failure;
      throw failure;
    }
  }

  /** Opens a transaction, which is rolled back unless `commit` is called. Gives the rows of its `first` statements. */
  begin<Row extends object>(first = ""): Promise<Row[]> {
    this.#inTransaction = true;
    // The server enforces the timeout too, so that a frozen or vanished process lets go of its locks.
    return this.rows(
      `BEGIN ISOLATION LEVEL READ COMMITTED;
       SET LOCAL statement_timeout = ${this.timeoutMs};
       SET LOCAL idle_in_transaction_session_timeout = ${this.timeoutMs};
       ${first}`,
    );
  }

  /** For work that is safe to repeat, which may send its own `COMMIT`: an unknown outcome is then a plain outage. */
  noteTransactionEnded(): void {
    this.#inTransaction = false;
  }

  async commit(): Promise<void> {
    if (this.#lostError) throw this.#lostError;
    this.committing = true;
    try {
      await this.rows("COMMIT");
      this.#inTransaction = false;
    } catch (error) {
      const { cause } = error as ContrailError;
      const state = sqlStateOf(cause);
      // After an ERROR the transaction is surely rolled back. A FATAL may come after the commit was stored.
      if (state === undefined || !(await this.#isAlive())) throw error;
      this.committing = false;
      if (isDatabaseOutage(cause)) throw error;
      const message = `PostgreSQL refused to commit what the handlers wrote: ${messageOf(cause)}. Nothing was stored. To have onError see the event, run SET CONSTRAINTS ALL IMMEDIATE in its handler.`;
      throw new ContrailError("INVALID_INPUT", message, { cause });
    }
  }

  #isAlive(): Promise<boolean> {
    return this.client.query("SELECT").then(
      () => true,
      () => false,
    );
  }

  /** Ends the transaction, if one is open. Afterwards `lostError` tells whether the connection has survived. */
  async rollBack(): Promise<void> {
    if (!this.#inTransaction) return;
    this.#inTransaction = false;
    await this.rows("ROLLBACK").catch((error: unknown) => {
      this.noteLost(fromPostgresError(error));
    });
  }
}

function timedOut(connected: boolean, timeoutMs: number): ContrailError {
  return new ContrailError(
    "TIMEOUT",
    connected
      ? `A call to PostgreSQL made no progress in ${timeoutMs} ms. Look for a held lock or a slow handler, or raise timeoutMs.`
      : `The pool gave no connection to PostgreSQL in ${timeoutMs} ms. Check the database, or raise the pool's max.`,
  );
}
