import { createHash } from "node:crypto";
import type { ViewName } from "@contrail-es/event";
import type { Wait } from "@contrail-es/runtime";
import type { Database } from "./database/database.js";

/** One build of a view in a database. Its row in `view_builds` comes with its first checkpoint. */
export interface Build {
  readonly database: Database;
  readonly view: ViewName;
  readonly id: string;
}

/** The id of a build in the tables. It is derived, so that to open a build writes nothing. */
export function buildId({ namespace, name, version }: ViewName, build: string): string {
  return createHash("sha256")
    .update(JSON.stringify([namespace, name, version, build]))
    .digest("hex")
    .slice(0, 32);
}

/** Deletes every build of a view but `keep`. */
export function dropBuilds(database: Database, view: ViewName, keep: string | undefined, wait: Wait): Promise<void> {
  return database.use(wait, async (session) => {
    await session.begin();
    // The checkpoints go first, which waits for batches in flight: the next statement then sees their rows.
    const dropped = await session.rows<{ id: string }>(
      `DELETE FROM ${database.schema}.view_builds
       WHERE namespace = $1 AND name = $2 AND version = $3 AND id IS DISTINCT FROM $4 RETURNING id::text`,
      [view.namespace, view.name, view.version, keep === undefined ? null : buildId(view, keep)],
    );
    await session.rows(`DELETE FROM ${database.schema}.view_rows WHERE build = ANY($1)`, [dropped.map(({ id }) => id)]);
    await session.commit();
  });
}
