import { ContrailError, isContrailError, messageOf } from "@contrail-es/runtime";
import type { Session } from "../database/session.js";
import { createKeyFunctionsSql, KEY_FUNCTIONS } from "./key-functions.js";

const NAMES = Object.values(KEY_FUNCTIONS);

/** Creates the functions that queries and indexes need, unless they are there. `schema` is quoted. */
export async function installKeyFunctions(session: Session, schema: string): Promise<void> {
  const areThere = async (): Promise<boolean> => {
    const text = "SELECT FROM pg_catalog.pg_proc WHERE pronamespace = $1::regnamespace AND proname = ANY($2::name[])";
    return (await session.rows(text, [schema, NAMES])).length >= NAMES.length;
  };
  if (await areThere()) return;
  await session.begin();
  try {
    await session.rows("SELECT pg_advisory_xact_lock(hashtextextended($1, 0))", [`contrail.functions.${schema}`]);
    if (!(await areThere())) await session.rows(createKeyFunctionsSql(schema));
    await session.rows("COMMIT");
    session.noteTransactionEnded();
  } catch (error) {
    await session.rollBack();
    if (!isContrailError(error, "UNAUTHORIZED")) throw error;
    const message = `Queries and indexes need the functions ${NAMES.join(" and ")} in schema ${schema}, which this role may not create: ${messageOf(error.cause)}. Grant it CREATE on the schema, or make one query as a role that has that right.`;
    throw new ContrailError("UNAUTHORIZED", message, { cause: error.cause });
  }
}
