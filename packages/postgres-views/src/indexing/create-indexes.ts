import type { Index } from "@contrail-es/query";
import { perStep, type Wait } from "@contrail-es/runtime";
import type { Build } from "../build.js";
import type { Session } from "../database/session.js";
import { installKeyFunctions } from "../querying/install-functions.js";
import { declareStatement, dropStatement, type ExistingIndex, existingIndexes } from "./catalog.js";
import { changeIndexes } from "./change-indexes.js";
import { definitionsOf, type IndexDefinition } from "./definitions.js";
import { dropOrphanStatement } from "./sweep-indexes.js";

const HOUR_MS = 3_600_000;
const DECLARE_AGAIN_MS = HOUR_MS;
// Two releases of an app run side by side in a deploy, and neither may drop what the other queries by.
const KEEP_UNDECLARED_MS = 24 * HOUR_MS;

/**
 * Makes the indexes that a build lacks. It also drops those of its indexes that no process has declared for a day, and
 * those of builds that are gone. With nothing to do, it takes one statement.
 */
export async function createIndexes(build: Build, indexes: readonly Index[], callerWait: Wait): Promise<void> {
  const { database, id } = build;
  const { schema } = database;
  const wait = perStep(callerWait);
  const definitions = indexes.flatMap((index) => definitionsOf(build, index));
  const look = (): Promise<ExistingIndex[]> =>
    database.read(wait, (session) => noteDeclared(session, build, definitions));

  if (nextChange(build, definitions, await look()) === undefined) return;
  if (definitions.length > 0) await database.read(wait, (session) => prepare(session, build));
  const next = async (existing: readonly ExistingIndex[], session: Session): Promise<string | undefined> => {
    const isDropped = (await session.rows(`SELECT FROM ${schema}.view_builds WHERE id = $1`, [id])).length === 0;
    return nextChange(build, isDropped ? [] : definitions, existing);
  };
  await changeIndexes(database, next, wait);
  await look();
}

/** The statement that brings a schema's indexes one step nearer to what a build declares, unless they are there. */
function nextChange(
  { database: { schema }, id }: Build,
  definitions: readonly IndexDefinition[],
  existing: readonly ExistingIndex[],
): string | undefined {
  for (const { name, columns, body } of definitions) {
    const found = existing.find((index) => index.name === name);
    if (!found) return `CREATE INDEX CONCURRENTLY ${name} ON ${schema}.view_rows ${body}`;
    if (found.state === "invalid") return dropStatement(schema, found);
    if (found.state !== "sampled" || !found.isOwned) continue;
    // The planner ignores the statistics of a partial index, so to compute them would only slow ANALYZE down.
    const changes = Array.from({ length: columns }, (_, at) => `ALTER COLUMN ${at + 1} SET STATISTICS 0`);
    return `ALTER INDEX ${schema}.${name} ${changes.join(", ")}`;
  }
  const unwanted = existing.find(
    (index) =>
      index.isOwned &&
      index.build === id &&
      !isAmong(definitions, index) &&
      (index.state === "invalid" || index.msSinceDeclared > KEEP_UNDECLARED_MS),
  );
  return unwanted ? dropStatement(schema, unwanted) : dropOrphanStatement(schema, existing);
}

/** Renews the comments of the declared indexes, and gives all indexes. One that lacks a comment gets its day from now. */
async function noteDeclared(
  session: Session,
  { database: { schema }, id }: Build,
  definitions: readonly IndexDefinition[],
): Promise<ExistingIndex[]> {
  const existing = await existingIndexes(session, schema);
  for (const index of existing) {
    const { build, state, isOwned, msSinceDeclared } = index;
    const isDue = Number.isNaN(msSinceDeclared) || (msSinceDeclared > DECLARE_AGAIN_MS && isAmong(definitions, index));
    if (build === id && state === "ready" && isOwned && isDue) await session.rows(declareStatement(schema, index));
  }
  return existing;
}

async function prepare(session: Session, { database: { schema }, view, id }: Build): Promise<void> {
  await installKeyFunctions(session, schema);
  // Without this row, the indexes of a build that has no checkpoint yet would count as orphaned.
  await session.rows(
    `INSERT INTO ${schema}.view_builds SELECT $1, $2, $3, $4
     WHERE NOT EXISTS (SELECT FROM ${schema}.view_builds WHERE id = $1) ON CONFLICT DO NOTHING`,
    [id, view.namespace, view.name, view.version],
  );
}

function isAmong(definitions: readonly IndexDefinition[], index: ExistingIndex): boolean {
  return definitions.some(({ name }) => name === index.name);
}
