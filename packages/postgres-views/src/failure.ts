import { ContrailError, isContrailError, messageOf } from "@contrail-es/event";

// Lost connections, deadlocks, exhausted resources, lock waits, shutdowns, I/O faults, idle timeouts and standbys.
const PASSING = /^(08|40|53|55P03|57P|58|XX|25P03|25P04|25006)/;
const DENIED = /^(28|42501)/;

/** The SQLSTATE of an error that the server sent. Errors of the socket have a `code` too, but no severity. */
export function sqlStateOf(error: unknown): string | undefined {
  const { code, severity } = (error ?? {}) as { code?: unknown; severity?: unknown };
  return typeof code === "string" && severity !== undefined ? code : undefined;
}

/** Whether the server refused a statement for a reason that has nothing to do with the statement. */
export function isPassing(error: unknown): boolean {
  return PASSING.test(sqlStateOf(error) ?? "");
}

/** What a failure of `pg` means to a caller. */
export function failureFrom(cause: unknown): ContrailError {
  if (isContrailError(cause)) return cause;
  const state = sqlStateOf(cause);
  const said = messageOf(cause);
  if (state === undefined || isPassing(cause))
    return new ContrailError("UNAVAILABLE", `PostgreSQL is unavailable: ${said}. Try again.`, { cause });
  if (state === "57014") return new ContrailError("TIMEOUT", `PostgreSQL gave up: ${said}.`, { cause });
  if (DENIED.test(state)) {
    const message = `PostgreSQL denied access: ${said}. Check the pool's credentials and the role's grants.`;
    return new ContrailError("UNAUTHORIZED", message, { cause });
  }
  return new ContrailError("MISCONFIGURED", `PostgreSQL refused: ${said}. Check the database and schema.`, { cause });
}
