/** The expressions that queries and indexes share. PostgreSQL uses an index only where a query repeats them exactly. */
import type { Field } from "@contrail-es/query";
import type { Build } from "../build.js";
import { DOCUMENT_KEY_SQL, keysSql } from "./key-functions.js";
import { INDEXED_BYTES } from "./sort-key.js";

/** Something to compare and sort by. */
export interface Column {
  /** The whole sort key. */
  readonly whole: string;
  /** As much of it as an index holds. Against a shorter key, it compares just as the whole does. */
  readonly cut: string;
}

/** The key of a document, which breaks ties. */
export const KEY_COLUMN: Column = columnFrom(DOCUMENT_KEY_SQL);

export function fieldColumn({ database }: Build, field: Field): Column {
  return columnFrom(keysSql(database.schema, "field", field));
}

export function elementsColumn({ database }: Build, field: Field): string {
  return keysSql(database.schema, "elements", field);
}

/**
 * Whether a row is a document of this build. The planner keeps no statistics for partial indexes, and takes a new build
 * for empty. Given a plain `build = …`, it would often read the whole build by the primary key instead of using an index.
 */
export function isDocumentOf({ id }: Build): string {
  return `(CASE WHEN build = '${id}' THEN json END) IS NOT NULL`;
}

function columnFrom(whole: string): Column {
  return { whole, cut: `substr(${whole}, 1, ${INDEXED_BYTES})` };
}
