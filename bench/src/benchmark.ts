/** Where a contender runs. */
export interface Setting {
  readonly servers: string[];
  /** The URL of a PostgreSQL, if Emmett takes part. */
  readonly postgres: string | undefined;
  readonly replicas: number;
  /** Whether a write is on disk before it is acknowledged. */
  readonly sync: boolean;
  /** About how long one run should take. */
  readonly seconds: number;
  /** Shrinks or grows the data that a work prepares. */
  readonly scale: number;
}

/** What one run measured. */
export interface Sample {
  readonly perSecond: number;
  readonly p50Ms?: number;
  readonly p99Ms?: number;
}

/** One way to do a work, set up and ready. Each run checks what it stored or read, and throws if that is wrong. */
export interface Runner {
  /** The settings that it chose, if it tried several. */
  readonly tuning?: string;
  run(part: number): Promise<Sample>;
  close(): Promise<void>;
}

/** Sets a runner up. */
export type Contender = (setting: Setting) => Promise<Runner>;

/** One row of the benchmark. Every contender but `contrail` is something to compare it with. */
export interface Work {
  readonly id: string;
  readonly title: string;
  /** Several things to measure on data that takes long to prepare. */
  readonly parts?: readonly string[];
  readonly sync: boolean;
  readonly replicas?: number;
  readonly contenders: Readonly<Record<string, Contender>> & { readonly contrail: Contender };
}

/** A namespace, or a stream's name, that has not been used. */
export function freshName(): string {
  return `bench-${crypto.randomUUID().slice(0, 8)}`;
}
