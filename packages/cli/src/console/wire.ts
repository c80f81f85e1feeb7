// What the server tells the page. Both sides import it, so it imports nothing.

/** An event in a list. Its size is bounded, whatever the event holds. */
export interface EventRow {
  readonly position: string;
  readonly aggregateType: string;
  readonly aggregateId: string;
  readonly type: string;
  /** Absent, like `time` and `version`, if the commit cannot be read. */
  readonly id?: string;
  readonly time?: string;
  readonly version?: number;
  /** The start of its data, as JSON. */
  readonly preview: string;
  /** For a workflow's step, what happened in it. It then has no `preview`. */
  readonly summary?: string | undefined;
  /** Why its data cannot be shown. */
  readonly problem?: string | undefined;
}

/** One message of the live tail. */
export interface TailBatch {
  readonly rows: readonly EventRow[];
  /** True if events between the last batch and this one were left out. */
  readonly gap: boolean;
}

/** A page of an aggregate's events, newest first. */
export interface Timeline {
  readonly version: number;
  readonly rows: readonly EventRow[];
  /** The version from which the next page counts down, if there is one. */
  readonly older: number | undefined;
}

/** An event in full. */
export interface EventDetail {
  readonly row: EventRow;
  readonly data?: unknown;
  readonly metadata?: unknown;
  /** Its ids and the like, by label. */
  readonly facts: Readonly<Record<string, string>>;
  readonly inTransaction: boolean;
}

/** The events of a transaction, in log order. */
export interface TransactionEvents {
  readonly rows: readonly EventRow[];
  readonly complete: boolean;
}

/** One thing that happened in a step of a workflow. */
export interface EntryRow {
  readonly kind: string;
  readonly text: string;
  /** The time that ends the `text`. */
  readonly at?: string | undefined;
  /** Why it has no `value`. */
  readonly hidden?: string;
  /** The start of an input, an output or an error, as JSON. */
  readonly value?: string | undefined;
  /** The aggregate and the event that it is about. */
  readonly aggregate?: { readonly type: string; readonly id: string };
  readonly position?: string | undefined;
}

/** A step in an instance's timeline. */
export interface StepRow {
  readonly version: number;
  readonly position: string;
  readonly time: string;
  readonly type: string;
  readonly entries: readonly EntryRow[];
  readonly problem?: string | undefined;
}

/** An instance of a workflow, with a page of its steps, oldest first. */
export interface InstanceDetail {
  readonly version: number;
  /** Absent if its last step cannot be read, for which `problem` gives the reason. */
  readonly status: string | undefined;
  readonly problem: string | undefined;
  readonly state: unknown;
  readonly personal: boolean;
  readonly pending: readonly {
    readonly kind: string;
    readonly name: string;
    readonly text: string;
    readonly at?: string | undefined;
    readonly id?: string;
  }[];
  readonly steps: readonly StepRow[];
}

/** What stands before the first event of a chain. */
export type ChainStart =
  { readonly kind: "nothing" } | { readonly kind: "command" | "unknown" | "loop" | "more"; readonly id: string };

/** What led to an event, and what it led to. */
export interface Chain {
  readonly start: ChainStart;
  /** The earliest first. */
  readonly causes: readonly EventRow[];
  /** Depth first. What the event caused itself has depth 1. */
  readonly effects: readonly { readonly row: EventRow; readonly depth: number }[];
  /** False if the search for effects stopped before the end of the log. */
  readonly complete: boolean;
}

/** How a subscription or view is doing. */
export interface SubscriptionRow {
  readonly name: string;
  readonly kind: string;
  readonly state: string;
  readonly lag: number;
  readonly partitions: number;
  readonly owner: string | undefined;
  /** What holds it up. */
  readonly error: string | undefined;
  /** A workflow goes on running while one of its timers or outcomes fails. */
  readonly lastError: string | undefined;
}

/** A page of a workflow's instances, oldest first. */
export interface InstanceList {
  readonly rows: readonly {
    readonly key: string;
    readonly label: string;
    readonly status: string;
    readonly version: number;
    readonly updatedAt: string;
    readonly nextTimer: { readonly name: string; readonly dueAt: string } | undefined;
  }[];
  readonly cursor: string | undefined;
}

/** Where a schedule stands. */
export interface ScheduleRow {
  readonly name: string;
  readonly cron: string;
  readonly timeZone: string;
  readonly missed: string;
  readonly state: string;
  readonly nextRunAt: string | undefined;
  readonly lastRun: { readonly dueAt: string; readonly outcome: string } | undefined;
  /** The occurrence that has begun and is not done. It has an `error` if it is stuck. */
  readonly current:
    | {
        readonly id: string;
        readonly dueAt: string;
        readonly attempts: number;
        readonly retryAt: string | undefined;
        readonly error: string | undefined;
      }
    | undefined;
}

/** One point of the plots. */
export interface Sample {
  /** In milliseconds since the epoch. */
  readonly at: number;
  /** Commits per second since the sample before. */
  readonly rate: number;
  /** The lag of the subscription or view which is furthest behind. */
  readonly lag: number;
}

/** The namespace at a glance. */
export interface Overview {
  readonly namespace: string;
  /** Positions mean nothing in another log. */
  readonly logId: string;
  readonly now: number;
  /** The sequence of the last commit. */
  readonly head: number;
  readonly subscriptions: readonly SubscriptionRow[];
  readonly samples: readonly Sample[];
  /** Why the rest is out of date. */
  readonly failure: Failure | undefined;
}

/** A parked event. */
export interface DeadLetterRow {
  readonly id: string;
  readonly position: string;
  readonly aggregateType: string;
  readonly aggregateId: string;
  readonly eventType?: string | undefined;
  readonly error: string;
  readonly attempts: number;
  readonly parkedAt: string;
}

/** A page of the dead letters of one subscription or view. */
export interface DeadLetterPage {
  readonly name: string;
  readonly letters: readonly DeadLetterRow[];
  readonly more: boolean;
}

/** A value in a table of documents. Its size is bounded. */
export interface DocumentCell {
  readonly kind: "value" | "date" | "missing";
  readonly text: string;
}

/** A page of a view's documents. */
export interface DocumentPage {
  /** The top-level fields, or none if each row has its whole document in one cell. `field` is what to sort by. */
  readonly columns: readonly { readonly label: string; readonly field: string | undefined }[];
  /** How many fields have no column. */
  readonly otherFields: number;
  readonly rows: readonly { readonly key: string; readonly label: string; readonly cells: readonly DocumentCell[] }[];
  readonly cursor: string | undefined;
}

/** A document in full. */
export interface DocumentDetail {
  /** Its key, for people. */
  readonly label: string;
  readonly found: { readonly text: string; readonly position: string } | undefined;
}

/** The nodes, and what falls to each. */
export interface ClusterMap {
  readonly nodes: readonly { readonly nodeId: string; readonly owner: string; readonly hosts: readonly string[] }[];
  /** `owners` holds an index into `nodes` for each shard. */
  readonly hosted: readonly { readonly kind: string; readonly name: string; readonly owners: readonly number[] }[];
  readonly leaders: readonly { readonly name: string; readonly owner: string; readonly token: number }[];
}

/** The body of an answer that is not 200. */
export interface Failure {
  readonly code: string;
  readonly message: string;
}
