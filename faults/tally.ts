/** A ledger's state: how many operations it holds, and a hash of them in order. */
export interface Tally {
  readonly count: number;
  readonly digest: number;
}

export const EMPTY: Tally = { count: 0, digest: 0 };

/** The key of the one document that every ledger feeds. */
export const TOTAL = "total";

/** A tally with one more operation. */
export function added({ count, digest }: Tally, op: string): Tally {
  let hash = digest;
  for (let at = 0; at < op.length; at++) hash = Math.imul(hash ^ op.charCodeAt(at), 0x01000193) + 1;
  return { count: count + 1, digest: hash >>> 0 };
}

/** The two operations that the workflow of an order adds to a ledger, before and after its timer. */
export function stepsOf(order: string): [string, string] {
  return [`${order}/reserve`, `${order}/expire`];
}
