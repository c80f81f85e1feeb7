// What the large log holds, and in which order. Both stores are filled from this.
import { hash } from "node:crypto";

/** Half of the commits belong to aggregates of each of these lengths. */
export const HISTORIES = [10, 40] as const;
export type History = (typeof HISTORIES)[number];

/** The log is written in rounds. A long history has a commit in each, and a short one in every fourth. */
export const ROUNDS = 40;
export const ROUNDS_PER_SHORT_COMMIT = 4;

export const FIRST_TIME_MS = Date.UTC(2020, 0, 1);
export const MS_PER_COMMIT = 10_000;

/** There are 16, so that a hex digit picks one. */
export const PURPOSES = [
  "Salary for the month",
  "Paid in at the counter",
  "Refund of a returned order",
  "Rent from the tenant upstairs",
  "Transfer from savings",
  "Dividend on ordinary shares",
  "Settlement of an invoice",
  "Travel expenses repaid",
  "Cheque cleared",
  "Interest for the quarter",
  "Gift from a relative",
  "Insurance claim paid out",
  "Card takings of the day",
  "Tax overpaid last year",
  "Pension",
  "Sale of a used bicycle",
] as const;

/** An aggregate of the log. */
export interface Aggregate {
  readonly history: History;
  readonly index: number;
}

export const idOf = ({ history, index }: Aggregate): string => `h${history}-${index}`;

/** The event of the commit at this sequence. Its amount and its reference are as good as random. */
export function depositAt(sequence: number): { amount: number; note: string } {
  const hex = hash("md5", String(sequence));
  const purpose = PURPOSES[Number.parseInt(hex.charAt(4), 16)];
  return { amount: 1 + Number.parseInt(hex.slice(0, 4), 16), note: `${purpose}, reference ${hex.slice(8, 24)}` };
}

/** Within a round, commits of long and of short histories take turns. Sequences and versions count from 1. */
export class Layout {
  /** How many commits of each length of history a round has. */
  readonly pairs: number;
  readonly commits: number;
  readonly #picked = { 10: 0, 40: 0 };

  constructor(aboutCommits: number) {
    this.pairs = Math.ceil(aboutCommits / (2 * ROUNDS));
    this.commits = 2 * this.pairs * ROUNDS;
  }

  aggregatesOf(history: History): number {
    return this.commits / 2 / history;
  }

  commitAt(sequence: number): Aggregate & { version: number } {
    const round = Math.floor((sequence - 1) / (2 * this.pairs));
    const pair = Math.floor((sequence - 1) / 2) % this.pairs;
    if (sequence % 2 === 1) return { history: 40, index: pair, version: round + 1 };
    const index = (round % ROUNDS_PER_SHORT_COMMIT) * this.pairs + pair;
    return { history: 10, index, version: Math.floor(round / ROUNDS_PER_SHORT_COMMIT) + 1 };
  }

  sequenceOf({ history, index }: Aggregate, version: number): number {
    return (version - 1) * (this.commits / history) + 2 * index + (history === 40 ? 1 : 2);
  }

  balanceOf(aggregate: Aggregate): number {
    let balance = 0;
    for (let version = 1; version <= aggregate.history; version++) {
      balance += depositAt(this.sequenceOf(aggregate, version)).amount;
    }
    return balance;
  }

  /**
   * Aggregates that were not picked before. Steps of the golden ratio keep any few picks far apart, so that one load
   * does not bring in the blocks of the next.
   */
  pick(history: History, count: number): Aggregate[] {
    const total = this.aggregatesOf(history);
    if (this.#picked[history] + count > total) throw new Error(`The log has too few histories of ${history} commits.`);
    let step = Math.round(total * 0.618_034);
    while (greatestCommonDivisor(step, total) > 1) step++;
    return Array.from({ length: count }, () => ({ history, index: (this.#picked[history]++ * step) % total }));
  }
}

const greatestCommonDivisor = (a: number, b: number): number => (b === 0 ? a : greatestCommonDivisor(b, a % b));
