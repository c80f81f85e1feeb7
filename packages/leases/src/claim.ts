/** A live process that has announced a role. */
export interface Member<Info = unknown> {
  /** The id of its lease, which changes if the lease lapses. */
  readonly lease: string;
  /** Its host, process id and app, for people. */
  readonly owner: string;
  readonly info: Info;
}

/** A live process that has a claim. */
export interface Holder extends Omit<Member, "info"> {
  /** The fencing token of its claim. */
  readonly token: number;
}

/** The sole right to do something, for as long as this process keeps its lease. */
export interface Claim {
  /** A fencing token: greater than that of every earlier claim to the same name. */
  readonly token: number;
  /** Aborts if the lease lapses, before another process can have the claim. */
  readonly signal: AbortSignal;
  /** False once the lease has lapsed or `release` has been called. */
  readonly held: boolean;
  /** Lets another process take the claim at once. It never fails, and never frees a later holder's claim. */
  release(): Promise<void>;
}
