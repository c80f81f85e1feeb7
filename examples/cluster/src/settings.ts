/** The name under which the app processes elect a leader. */
export const ELECTION = "coordinator";

/** What every process connects with. The lease is short, so that a death is noticed soon. */
export const TIMING = { leaseMs: 2_000, timeoutMs: 30_000 };
