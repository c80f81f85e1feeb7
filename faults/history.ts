import type { QueryName, Standing } from "./standing.js";
import type { Tally } from "./tally.js";

/** Milliseconds on the system's monotonic clock, which all processes share and no fault moves. */
export function now(): number {
  return Number(process.hrtime.bigint() / 1_000n) / 1_000;
}

/** The kinds of work that each app repeats throughout a run. */
export const WORK = [
  "plain",
  "hot",
  "routed",
  "repeated",
  "transaction",
  "shift",
  "load",
  "view",
  "query",
  "count",
  "live",
  "workflow",
] as const;
/**
 * What a run with power cuts adds: storing a person's encrypted data under a new key, destroying such a key, and
 * querying for the persons who are not forgotten.
 */
export const KEY_WORK = ["personal", "forget", "search"] as const;
/** A burst comes only every few seconds, so no recovery waits for one. */
export type Work = (typeof WORK)[number] | (typeof KEY_WORK)[number] | "burst";

/** One call, written down before it is made. A write has an `op`, which it adds to each of `ids`. */
export interface Call {
  readonly call: string;
  readonly work: Work;
  readonly ids: readonly string[];
  readonly op?: string | undefined;
  /** The version that a view must have reached. */
  readonly atLeast?: number | undefined;
  readonly query?: QueryName | undefined;
  /** The write whose position the query was given as `after`. */
  readonly after?: string | undefined;
  /** The last document of the page whose cursor the query was given. */
  readonly previous?: Standing | undefined;
  readonly begunAt: number;
}

/** A page of a query. */
export interface ShownPage {
  readonly documents: readonly { readonly key: string; readonly value: Standing }[];
  /** It came with a cursor. */
  readonly hasMore: boolean;
}

/** A live query in one process. */
export interface Live {
  readonly app: string;
  readonly query: QueryName;
  readonly pages: readonly (ShownPage & { readonly at: number })[];
  /** Why it stopped while its process ran on. */
  readonly ending?: string | undefined;
}

/** How a call ended: with the state of each of its ledgers and any answer, or with the code of an error. */
export interface Outcome {
  readonly call: string;
  readonly tallies?: readonly Tally[] | undefined;
  readonly page?: ShownPage | undefined;
  readonly count?: number | undefined;
  /** Those whose secret a search found. */
  readonly persons?: readonly string[] | undefined;
  /** The position that a `forget` gave, or that a search had as its `after`. */
  readonly position?: string | undefined;
  readonly code?: string | undefined;
  readonly message?: string | undefined;
  readonly endedAt: number;
}

/** The start of a term as leader. */
export interface Term {
  readonly token: number;
  readonly at: number;
}

/** An event as it is found in the log at the end. */
export interface Entry {
  readonly type: string;
  readonly id: string;
  readonly version: number;
  readonly op: string;
}

/** A person's secret at the end, by a load and in a view: its text, `FORGOTTEN`, or why it could not be read. */
export interface Secret {
  readonly loaded: string;
  readonly viewed: string;
}

export const FORGOTTEN = "(forgotten)";

/** The personal data that is stored for a person. */
export const secretOf = (person: string): string => `the secret of ${person}`;

/** How work came back after a round of faults. */
export interface Recovery {
  readonly round: number;
  /** From the end of the faults, or the start of one that leaves a majority, until the servers had leaders. */
  readonly serversMs: number;
  /** From then until every app had done every kind of work. */
  readonly workMs: number;
  /** The work that was last to come back, or that never did. */
  readonly last: string;
}

/** All that a run did and left behind. A call whose process died has no outcome. */
export interface History {
  readonly calls: readonly (Call & Partial<Outcome>)[];
  readonly terms: readonly Term[];
  readonly log: readonly Entry[];
  readonly view: Readonly<Record<string, Tally>>;
  readonly standings: Readonly<Record<string, Standing>>;
  readonly lives: readonly Live[];
  /** The processes that ran to the end. */
  readonly finished: readonly string[];
  /** By person, in a run with `KEY_WORK`. */
  readonly secrets?: Readonly<Record<string, Secret>> | undefined;
  readonly recoveries: readonly Recovery[];
  /** The servers are too old for read guards, so write skew is counted and is no violation. */
  readonly allowsWriteSkew?: boolean | undefined;
}

/** What a check has found. */
export type Findings = Iterable<readonly [kind: string, detail: string]>;

/** The kinds of work that a run has done. */
export function workOf({ secrets }: History): readonly Work[] {
  return secrets ? [...WORK, ...KEY_WORK] : WORK;
}
