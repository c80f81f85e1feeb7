import { drawFaultParameters, FAULTS, type FaultParameters, MINORITY_FAULTS } from "./fault-kinds.js";
import { Random } from "./random.js";

/** One fault, timed from the start of its round. */
export interface PlannedFault {
  readonly kind: string;
  readonly parameters: FaultParameters;
  readonly atMs: number;
  readonly forMs: number;
}

/**
 * A burst of overlapping faults that all end, or an outage that takes a leader away until the other servers have
 * recovered.
 */
export type Round =
  { readonly burst: readonly PlannedFault[] } | { readonly outage: Omit<PlannedFault, "atMs" | "forMs"> };

// Little else happens during a heavy fault, and the election after it takes seconds. So heavy faults are drawn less
// often.
const HEAVY = [...Object.keys(MINORITY_FAULTS), "all servers killed"];
const LIGHT = Object.keys(FAULTS).filter((kind) => !HEAVY.includes(kind));

/** The round with this number. It depends on nothing but its arguments. */
export function roundOf(seed: number, round: number, apps: number): Round {
  const random = new Random(`${seed} ${round}`);
  if (round % 4 === 2)
    return {
      outage: { kind: random.pick(Object.keys(MINORITY_FAULTS)), parameters: drawFaultParameters(random, apps) },
    };
  const burst = Array.from({ length: random.between(12, 24) }, () => ({
    kind: random.pick(random.between(1, 7) === 1 ? HEAVY : LIGHT),
    parameters: drawFaultParameters(random, apps),
    atMs: random.between(0, 5_000),
    // A few outlast a lease, and some an election.
    forMs: random.between(1, 8) === 1 ? random.between(2_000, 6_000) : random.between(50, 900),
  }));
  return { burst };
}
