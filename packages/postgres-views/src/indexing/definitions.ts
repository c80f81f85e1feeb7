import { createHash } from "node:crypto";
import type { Index } from "@contrail-es/query";
import type { Build } from "../build.js";
import { elementsColumn, fieldColumn, isDocumentOf, KEY_COLUMN } from "../querying/columns.js";
import { KEY_FUNCTIONS } from "../querying/key-functions.js";

/** Matches the names of the indexes of builds, and captures the build's id. They are 59 bytes long, of the 63 allowed. */
export const INDEX_NAME = "^view_rows_([0-9a-f]{32})_[0-9a-f]{16}$";

/** An index of PostgreSQL. */
export interface IndexDefinition {
  readonly name: string;
  readonly columns: number;
  /** What follows the table's name in `CREATE INDEX`. */
  readonly body: string;
}

/**
 * The two indexes for one that a view declares, since a definition does not say which fields are arrays. A B-tree has
 * the values, and a GIN index has the elements. The second stays empty if no field holds an array.
 */
export function definitionsOf(build: Build, index: Index): IndexDefinition[] {
  const define = (method: string, columns: readonly string[], rest: string): IndexDefinition => {
    const hash = createHash("sha256").update(JSON.stringify([method, KEY_FUNCTIONS, index]));
    const body = `USING ${method} (${columns.map((column) => `(${column})`).join(", ")}) ${rest}`;
    return { name: `view_rows_${build.id}_${hash.digest("hex").slice(0, 16)}`, columns: columns.length, body };
  };
  const values = [...index.map((field) => fieldColumn(build, field)), KEY_COLUMN].map(({ cut }) => cut);
  const elements = index.map((field) => elementsColumn(build, field));
  const hasElements = elements.map((column) => `${column} IS NOT NULL`).join(" OR ");
  return [
    define("btree", values, `WHERE ${isDocumentOf(build)}`),
    define("gin", elements, `WITH (fastupdate = off) WHERE ${isDocumentOf(build)} AND (${hasElements})`),
  ];
}
