/** Where a contender runs. */
export interface Environment {
  readonly servers: string[];
  /** The URL of a PostgreSQL, if a contender needs one. */
  readonly postgres: string | undefined;
  readonly replicas: number;
  /** Whether a write is on disk before it is acknowledged. */
  readonly sync: boolean;
  /** About how long one run should take. */
  readonly seconds: number;
  /** Shrinks or grows the data that a benchmark prepares. */
  readonly scale: number;
}

/** What one run measured. */
export interface Sample {
  readonly perSecond: number;
  readonly p50Ms?: number;
  readonly p99Ms?: number;
}

/**
 * A contender that is set up and ready to be measured. Each run checks what it stored or read, and throws if that is
 * wrong.
 */
export interface PreparedContender {
  /** The settings that it chose, if it tried several, or what else it found out while it was set up. */
  readonly tuning?: string;
  run(part: number): Promise<Sample>;
  close(): Promise<void>;
}

/** One implementation of a benchmark, such as Contrail's or Emmett's. Calling it sets it up. */
export type Contender = (environment: Environment) => Promise<PreparedContender>;

/** One benchmark. Every contender other than `contrail` is there to be compared with Contrail. */
export interface Benchmark {
  readonly id: string;
  readonly title: string;
  /** Several things to measure on data that takes long to prepare. */
  readonly parts?: readonly string[];
  readonly sync: boolean;
  readonly replicas?: number;
  readonly contenders: Readonly<Record<string, Contender>> & { readonly contrail: Contender };
}

/** Whether a contender of a benchmark runs on PostgreSQL. */
export function needsPostgres({ contenders }: Benchmark): boolean {
  return ["emmett", "dbos", "postgres"].some((name) => name in contenders);
}

/** A namespace, or a stream's name, that has not been used. */
export function freshName(): string {
  return `bench-${crypto.randomUUID().slice(0, 8)}`;
}
