import { ContrailError, isContrailError, messageOf } from "@contrail-es/runtime";

const DISK_FULL = "53100";
const CANCELED = "57014";
// Lost connections, deadlocks, exhausted resources, lock waits, shutdowns, I/O faults, damaged pages, old snapshots,
// idle timeouts, and foreign servers that are down.
const OUTAGE = /^(08|40|53|55P03|57|58000|58030|XX001|XX002|72000|25P03|25P04|HV00N)/;
// In those classes, but caused by the statement: too many parameters, a broken constraint, too large a temporary file.
const STATEMENT = /^(08P01|40002|53400)/;
// Contrail's own statements are known to be good, so there these mean a pooler's error, a standby or a sick server.
const OUTAGE_IN_CONTRAIL_SQL = /^(08P01|25006|55000|58|XX)/;
const DENIED = /^(28|42501)/;

// pg gives its own errors no code. These do not pass until someone changes the pool.
const CLIENT_DENIED = /^SASL: |password must be a string/;
const CLIENT_MISCONFIGURED = /after calling end on the pool|does not support SSL/;
const SOCKET_MISCONFIGURED = /CERT|^UNABLE_TO_VERIFY|^ERR_(INVALID_URL|INVALID_ARG|SOCKET_BAD_PORT)/;
const CLIENT_TIMEOUT = "Query read timeout";

/** The SQLSTATE of an error that the server sent. Errors of the socket have a `code` too, but no severity. */
export function sqlStateOf(error: unknown): string | undefined {
  const { code, severity } = (error ?? {}) as { code?: unknown; severity?: unknown };
  return typeof code === "string" && severity !== undefined ? code : undefined;
}

/**
 * Whether an error from `pg` has nothing to do with the statement that got it. (`isOutage` is for Contrail's errors.)
 */
export function isDatabaseOutage(error: unknown): boolean {
  const state = sqlStateOf(error);
  if (state === undefined) return (error as Error | undefined)?.message === CLIENT_TIMEOUT;
  return OUTAGE.test(state) && !STATEMENT.test(state);
}

/** Whether the server cancelled a statement because it ran for too long, and not because someone asked it to. */
export function isStatementTimeout(error: unknown): boolean {
  return sqlStateOf(error) === CANCELED && messageOf(error).includes("statement timeout");
}

/** What a failure of `pg` means to a caller. */
export function fromPostgresError(cause: unknown): ContrailError {
  if (isContrailError(cause)) return cause;
  const state = sqlStateOf(cause);
  const reason = messageOf(cause);
  if (state === DISK_FULL) {
    const message = `PostgreSQL has run out of storage: ${reason}. Free some space, or give it more.`;
    return new ContrailError("LIMIT_EXCEEDED", message, { cause, full: true });
  }
  if (state === CANCELED) return new ContrailError("TIMEOUT", `PostgreSQL gave up: ${reason}.`, { cause });
  if (state === undefined ? CLIENT_DENIED.test(reason) : DENIED.test(state)) {
    const message = `PostgreSQL denied access: ${reason}. Check the pool's credentials and the role's grants.`;
    return new ContrailError("UNAUTHORIZED", message, { cause });
  }
  if (state === undefined && isBadPool(cause))
    return new ContrailError("MISCONFIGURED", `The pool cannot reach PostgreSQL: ${reason}. Check the pool.`, {
      cause,
    });
  if (state === undefined || isDatabaseOutage(cause) || OUTAGE_IN_CONTRAIL_SQL.test(state))
    return new ContrailError("UNAVAILABLE", `PostgreSQL is unavailable: ${reason}. Try again.`, { cause });
  return new ContrailError("MISCONFIGURED", `PostgreSQL refused: ${reason}. Check the database and schema.`, { cause });
}

function isBadPool(error: unknown): boolean {
  const code = (error as { code?: unknown } | undefined)?.code;
  return CLIENT_MISCONFIGURED.test(messageOf(error)) || SOCKET_MISCONFIGURED.test(String(code));
}
