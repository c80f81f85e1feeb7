import type { Wait } from "@contrail-es/runtime";
import type { StoredCheckpoint } from "./checkpoint.js";
import type { StoredDocument, ViewTable } from "./view-storage.js";

/** Some writes to one build of a view. */
export interface TableWrites {
  /** Documents and tombstones, oldest first. */
  readonly documents: readonly StoredDocument[];
  readonly checkpoints: readonly (StoredCheckpoint & { readonly partition: number })[];
  /** The writes so far add up to exactly what the table held at one moment. */
  readonly isCaughtUp: boolean;
}

/**
 * All that a table holds, and then each write to it, until `wait.signal` aborts. A document that is written again before
 * its turn comes later instead, so documents may be missing or old until a batch says `isCaughtUp`.
 */
export type FollowTable = (wait: Wait) => AsyncIterable<TableWrites>;

// Shared with other copies of this package.
const FOLLOW = Symbol.for("contrail.view.follow");

/**
 * Says how a table can be followed. A spread of the table leaves this out, because a user's wrapper may store documents
 * in another form than it is given them.
 */
export function withFollow<Table extends ViewTable<unknown>>(table: Table, follow: FollowTable): Table {
  return Object.defineProperty(table, FOLLOW, { value: follow });
}

/** How to follow a table, if it is one in a bucket. */
export function followOf(table: ViewTable<unknown>): FollowTable | undefined {
  return Object.hasOwn(table, FOLLOW) ? (table as unknown as { [FOLLOW]: FollowTable })[FOLLOW] : undefined;
}
