/** Milliseconds on the system's monotonic clock, which all processes share and no fault moves. */
export function now(): number {
  return Number(process.hrtime.bigint() / 1_000n) / 1_000;
}

/** The kinds of work that each app repeats throughout a run. */
export const WORK = ["plain", "hot", "routed", "repeated", "transaction", "load", "view", "workflow"] as const;
/** What a run with power cuts adds: storing a person's encrypted data under a new key, and destroying such a key. */
export const KEY_WORK = ["personal", "forget"] as const;
export type Work = (typeof WORK)[number] | (typeof KEY_WORK)[number];

/** A ledger's state: how many operations it holds, and a hash of them in order. */
export interface Tally {
  readonly count: number;
  readonly digest: number;
}

/** One call, written down before it is made. A write has an `op`, which it adds to each of `ids`. */
export interface Call {
  readonly call: string;
  readonly work: Work;
  readonly ids: readonly string[];
  readonly op?: string | undefined;
  /** The version that a view must have reached. */
  readonly atLeast?: number | undefined;
  readonly begunAt: number;
}

/** How a call ended: with the state of each of its ledgers, or with the code of an error. */
export interface Outcome {
  readonly call: string;
  readonly tallies?: readonly Tally[] | undefined;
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
  /** By person, in a run with `KEY_WORK`. */
  readonly secrets?: Readonly<Record<string, Secret>> | undefined;
  readonly recoveries: readonly Recovery[];
}

/** The kinds of work that a run has done. */
export function workOf({ secrets }: History): readonly Work[] {
  return secrets ? [...WORK, ...KEY_WORK] : WORK;
}
