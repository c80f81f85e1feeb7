/** Where a contender runs. */
export interface Environment {
  readonly servers: string[];
  /** The URL of a PostgreSQL, if a contender needs one. */
  readonly postgres: string | undefined;
  readonly replicas: number;
  /** Whether a write is on disk before it is acknowledged. */
  readonly sync: boolean;
  /** Whether each fsync takes 1 ms longer than this machine's disk needs. */
  readonly slowDisk: boolean;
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
  /** What else the run found out, to be shown beside the contender's name. */
  readonly note?: string;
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
  /** Makes each fsync of every server 1 ms longer, PostgreSQL's too. */
  readonly slowDisk?: boolean;
  /** A run is so long that it is made once, with no warm-up. */
  readonly once?: boolean;
  readonly contenders: Readonly<Record<string, Contender>> & { readonly contrail: Contender };
}

/** Benchmarks that are shown under one heading, and can be selected by one name. */
export interface Table {
  readonly name: string;
  readonly heading: string;
  readonly benchmarks: readonly Benchmark[];
}

/** How we tell users to run NATS, on a disk like a cloud's. */
export const PRODUCTION_SERVERS = { sync: true, replicas: 3, slowDisk: true } as const;

/** How many appends to keep in flight while a log is prepared. Those in flight share a slow disk's fsync. */
export const fillersFor = ({ slowDisk }: Environment): number => (slowDisk ? 1_000 : 64);

/** Whether a contender of a benchmark runs on PostgreSQL. */
export function needsPostgres({ contenders }: Benchmark): boolean {
  return ["emmett", "dbos", "postgres"].some((name) => name in contenders);
}

/** A namespace, or a stream's name, that has not been used. */
export function freshName(): string {
  return `bench-${crypto.randomUUID().slice(0, 8)}`;
}
