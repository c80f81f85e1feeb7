import type { Call } from "./concurrent-calls.js";

const ONE_IN = 50;

/**
 * Replaces one call in 50 by a race for a new aggregate, in which one append is stored and a second conflicts. So each
 * call still stores one event.
 */
export function withConflicts(append: Call, race: (id: string) => Promise<void>): Call {
  return (caller, turn) => ((caller + turn) % ONE_IN === 0 ? race(`raced-${caller}-${turn}`) : append(caller, turn));
}
