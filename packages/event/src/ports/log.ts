import type { Wait } from "@contrail-es/runtime";

/** One commit, as a log holds it. */
export interface LogEntry {
  /** Its place in the log: a whole number from 1, greater than that of every entry before it. */
  readonly sequence: number;
  readonly aggregateType: string;
  readonly aggregateId: string;
  /** JSON text, which the log keeps as it is and need not understand. */
  readonly body: string;
}

/** An entry to append, and the condition for it. */
export interface NewLogEntry extends Omit<LogEntry, "sequence"> {
  /** The sequence of the aggregate's last entry, or 0 if it must have none. */
  readonly after: number;
  /**
   * Makes the entry a read guard: `after` is then checked against this aggregate, and not against the entry's own, which
   * is new. Only `appendAll` gets such an entry, and only if `supportsReadGuards` says so. No other entry of the call
   * belongs to this aggregate or guards it.
   */
  readonly guarded?: Pick<LogEntry, "aggregateType" | "aggregateId"> | undefined;
}

/** A stretch of the log. */
export interface LogRange {
  /** The sequence before the first entry wanted. */
  readonly after: number;
  /** The last sequence wanted, at most `lastSequence`. Without it, the scan waits for new entries for ever. */
  readonly through?: number | undefined;
  /** Only this aggregate's entries. */
  readonly aggregate?: { readonly type: string; readonly id: string } | undefined;
  /** A hint that the log need not fetch more entries than this before they are asked for. It may change meanwhile. */
  readonly readAhead?: number | undefined;
}

/** Bounds on how a log's entries lie in blocks, which are the units that its storage reads whole. */
export interface BlockLayout {
  /** The log has at most this many blocks. It may be `Infinity` for a large log. */
  readonly blocks: number;
  /** Every block but the last holds at least this many entries. */
  readonly entriesPerBlock: number;
}

/**
 * The storage under an app: an append-only list of entries, guarded per aggregate. Formats, versions, validation and
 * codecs are built on top, so a new kind of storage implements only this. `logConformance` in `contrail-es/testing`
 * tests one. Failures are `ContrailError`s; a failed append is `OUTCOME_UNKNOWN` unless it surely stored nothing.
 */
export interface Log {
  /** Made with the log and never changed. It tells this log from any that later takes its place. */
  readonly id: string;
  /** The most bytes of UTF-8 that one body may take. */
  readonly maxBodyBytes: number;
  /** Stores the entry and gives its sequence, or gives `undefined` if `after` is not the aggregate's last entry. */
  append(entry: NewLogEntry, wait: Wait): Promise<number | undefined>;
  /**
   * Stores the entries of two or more different aggregates next to each other, all or none, and gives their sequences.
   * Gives `undefined` if any `after` is not its aggregate's last entry. Only transactions need it.
   */
  appendAll?(entries: readonly NewLogEntry[], wait: Wait): Promise<number[] | undefined>;
  /**
   * Whether `appendAll` heeds `guarded` at present, which makes transactions serializable. Without it, an aggregate that
   * a transaction only reads is checked just before the write, and may change in between.
   */
  supportsReadGuards?(): boolean;
  /** The aggregate's last entry. It reflects every append acknowledged before the call. */
  last(aggregateType: string, aggregateId: string, wait: Wait): Promise<LogEntry | undefined>;
  /**
   * For a log whose `last` can miss an entry that is damaged: throws `CORRUPT_HISTORY` if this aggregate has one. The
   * guard of an append must not miss it, so this is not called before an aggregate's first write.
   */
  confirmAbsent?(aggregateType: string, aggregateId: string, wait: Wait): Promise<void>;
  /** The entry at this sequence, if there is one. */
  get(sequence: number, wait: Wait): Promise<LogEntry | undefined>;
  /** The sequence of the last entry, or 0. It reflects every append acknowledged before the call. */
  lastSequence(wait: Wait): Promise<number>;
  /** The entries of a range in order, in batches that are not empty. `wait.timeoutMs` bounds each stall. */
  scan(range: LogRange, wait: Wait): AsyncIterable<readonly LogEntry[]>;
  /**
   * For a log whose `get` reads a whole block, so that a scattered history is slow to load. Without it, the `maxBlocks`
   * of a snapshot policy has no effect. Many loads call it, so it should mostly answer from memory.
   */
  blockLayout?(wait: Wait): Promise<BlockLayout>;
  /** A guess at the first sequence stored at or after this time. It only speeds up the search for an event by id. */
  sequenceNear?(time: Date, wait: Wait): Promise<number | undefined>;
}
