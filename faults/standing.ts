import { added, EMPTY, type Tally } from "./tally.js";

/** A ledger's document in the view that is queried. Each change raises `count`, so it also tells the versions apart. */
export interface Standing extends Tally {
  readonly id: string;
  /** How many of the counted operations are the ledger's own. The others are orders. */
  readonly version: number;
  /** These two move the document in and out of the queries below. */
  readonly phase: number;
  readonly digits: readonly number[];
}

/** An order goes to every document that is in this phase. */
export const ORDERED_PHASE = 0;

export function initialStanding(id: string): Standing {
  return { ...EMPTY, id, version: 0, phase: 0, digits: [0] };
}

/** A standing with one more operation, of its own ledger or of an order. */
export function advanced(standing: Standing, op: string, isOwn: boolean): Standing {
  const { count, digest } = added(standing, op);
  const version = standing.version + Number(isOwn);
  return { id: standing.id, count, digest, version, phase: count % 3, digits: Array.from(String(count), Number) };
}

/** The ledgers that the query `watched` always shows. */
export const WATCHED: readonly string[] = ["l0", "l1", "l2"];

export const INDEXES = [["phase", "count"], ["digits"]] as const;

/**
 * What the apps ask. `matches` and `rank` say the same as `options` in plain code, for the checker. Lower ranks come
 * first, and ties go by key.
 */
export const QUERIES = {
  byIndex: {
    options: { where: { phase: 1 }, orderBy: { count: "desc" }, limit: 4 },
    matches: ({ phase }: Standing) => phase === 1,
    rank: ({ count }: Standing) => -count,
  },
  byElement: {
    options: { where: { digits: { has: 1 }, phase: { not: 2 } }, orderBy: { digest: "asc" }, limit: 3 },
    matches: ({ digits, phase }: Standing) => digits.includes(1) && phase !== 2,
    rank: ({ digest }: Standing) => digest,
  },
  byScan: {
    options: { where: { version: { gt: 0 } }, orderBy: { version: "asc" }, limit: 10 },
    matches: ({ version }: Standing) => version > 0,
    rank: ({ version }: Standing) => version,
  },
  watched: {
    options: { where: { id: { in: WATCHED } }, limit: WATCHED.length },
    matches: ({ id }: Standing) => WATCHED.includes(id),
    rank: (_: Standing) => 0,
  },
} as const;

export type QueryName = keyof typeof QUERIES;

/** The queries that each app keeps open for as long as it runs. */
export const LIVE_QUERIES: readonly QueryName[] = ["byIndex", "watched"];
