import { type Aim, aimFrom, FAULTS, MINORITY_FAULTS } from "./fault-kinds.js";
import { Random } from "./random.js";

/** One fault, timed from the start of its round. */
export interface Planned {
  readonly kind: string;
  readonly aim: Aim;
  readonly atMs: number;
  readonly forMs: number;
}

/** Faults that overlap and then all end, or else one that takes a leader away until the others have gone on without it. */
export type Round = { readonly burst: readonly Planned[] } | { readonly outage: Omit<Planned, "atMs" | "forMs"> };

// While these last little else happens, and the election after them takes seconds. So they come less often.
const HEAVY = [...Object.keys(MINORITY_FAULTS), "all servers killed"];
const LIGHT = Object.keys(FAULTS).filter((kind) => !HEAVY.includes(kind));

/** The round with this number. It depends on nothing but its arguments. */
export function roundOf(seed: number, round: number, apps: number): Round {
  const random = new Random(`${seed} ${round}`);
  if (round % 4 === 2)
    return { outage: { kind: random.pick(Object.keys(MINORITY_FAULTS)), aim: aimFrom(random, apps) } };
  const burst = Array.from({ length: random.between(12, 24) }, () => ({
    kind: random.pick(random.between(1, 7) === 1 ? HEAVY : LIGHT),
    aim: aimFrom(random, apps),
    atMs: random.between(0, 5_000),
    // A few outlast a lease, and some an election.
    forMs: random.between(1, 8) === 1 ? random.between(2_000, 6_000) : random.between(50, 900),
  }));
  return { burst };
}
