import type { Log, LogEntry, LogRange } from "@contrail-es/event";
import { abortError, ContrailError, type Wait, withoutContext } from "@contrail-es/runtime";
import { SharedEntry } from "../commits/shared-entry.js";
import { ScanWindow } from "./scan-window.js";

/** The most that all the windows of one log keep, besides the newest batch of each. */
const WINDOW_BYTES = 8 * 1024 * 1024;
const DEFAULT_READ_AHEAD = 2_000;

/** A caller's scan that follows the whole log. */
interface Reader {
  /** Counts up in the order in which readers began. */
  readonly number: number;
  readonly timeoutMs: number;
  readonly range: LogRange;
  /** The last sequence that it was given. */
  after: number;
  source: Source | undefined;
  /** Set while it waits for its source. */
  waiter: { resolve(): void; reject(error: unknown): void } | undefined;
}

/** One scan of the storage, and the readers that are within its window. */
interface Source {
  readonly batches: AsyncIterator<readonly LogEntry[]>;
  readonly stop: AbortController;
  readonly timeoutMs: number;
  readonly window: ScanWindow;
  readonly readers: Set<Reader>;
  isFetching: boolean;
}

/**
 * Lets the readers that follow a log share scans of it, when they are at about the same place.
 *
 * A source is as fast as its fastest reader, and keeps a bounded window for the others. A reader that drops out of the
 * window gets a source of its own when it next asks, and moves to another source once it reaches that one's window.
 * A reader never gets what was fetched before it began, since the log may have been repaired or restored since.
 */
export class SharedScans {
  readonly #sources = new Set<Source>();
  readonly #closing = new Set<Promise<unknown>>();
  #readersBegun = 0;

  constructor(
    private readonly scanStorage: Log["scan"],
    private readonly windowBytes: number = WINDOW_BYTES,
  ) {}

  /** `Log.scan`. A range that has an end or a filter is not shared. */
  readonly scan: Log["scan"] = (range, wait) =>
    range.through === undefined && !range.aggregate ? this.#follow(range, wait) : this.scanStorage(range, wait);

  /** The bytes that the windows hold. */
  get bytes(): number {
    let bytes = 0;
    for (const { window } of this.#sources) bytes += window.bytes;
    return bytes;
  }

  async *#follow(range: LogRange, { timeoutMs, signal }: Wait): AsyncGenerator<readonly LogEntry[]> {
    const number = ++this.#readersBegun;
    const reader: Reader = { number, timeoutMs, range, after: range.after, source: undefined, waiter: undefined };
    const onAbort = (): void => this.#move(reader, undefined);
    signal?.addEventListener("abort", onAbort);
    try {
      for (;;) {
        if (signal?.aborted) throw abortError(signal);
        const source = this.#sourceFor(reader);
        if (reader.after < source.window.last) {
          const entries = source.window.take(reader.after, range.readAhead ?? DEFAULT_READ_AHEAD);
          reader.after = (entries.at(-1) as LogEntry).sequence;
          yield entries;
        } else {
          await new Promise<void>((resolve, reject) => {
            reader.waiter = { resolve, reject };
            if (!source.isFetching) withoutContext(() => void this.#fetch(source));
          });
        }
      }
    } finally {
      signal?.removeEventListener("abort", onAbort);
      this.#move(reader, undefined);
      // The caller may close the connection next, and the consumers must be deleted before that.
      await Promise.all(this.#closing);
    }
  }

  /** A reader makes its own source fetch only if no other source has, or is fetching, what it needs. */
  #sourceFor(reader: Reader): Source {
    const own = reader.source;
    if (own && (own.isFetching || reader.after < own.window.last)) return own;
    let best = own;
    for (const source of this.#sources) {
      if (source === own || !canServe(source, reader)) continue;
      const lead = best ? source.window.last - best.window.last : 1;
      if (lead > 0 || (lead === 0 && source.isFetching)) best = source;
    }
    best ??= this.#open(reader);
    if (best !== own) this.#move(reader, best);
    return best;
  }

  #open({ after, range, timeoutMs }: Reader): Source {
    const stop = new AbortController();
    const batches = this.scanStorage(startingAfter(range, after), { timeoutMs, signal: stop.signal })[
      Symbol.asyncIterator
    ]();
    const window = new ScanWindow(after, this.#readersBegun);
    const source = { batches, stop, timeoutMs, window, readers: new Set<Reader>(), isFetching: false };
    this.#sources.add(source);
    return source;
  }

  async #fetch(source: Source): Promise<void> {
    source.isFetching = true;
    try {
      const { done, value } = await source.batches.next();
      if (done) throw new ContrailError("UNAVAILABLE", "A scan that follows the log has ended.");
      source.isFetching = false;
      if (this.#sources.has(source)) this.#receive(source, value);
    } catch (error) {
      // Readers that have not come as far read on with a new source, and meet the fault there if it lasts.
      for (const reader of source.readers) {
        reader.waiter?.reject(error);
        this.#move(reader, undefined);
      }
    }
  }

  #receive(source: Source, entries: readonly LogEntry[]): void {
    const { window, readers } = source;
    // Sharing a parse costs a copy of each event, which a lone reader is spared.
    const isAlone = readers.size === 1 && this.#sources.size === 1;
    window.add(isAlone ? entries : entries.map((entry) => new SharedEntry(entry)), this.#readersBegun);
    // Two sources at the end of a busy log are always fetching, so their readers would never choose between them.
    for (const other of this.#sources) {
      if (other === source || other.window.last > window.last) continue;
      for (const reader of other.readers) if (canServe(source, reader)) this.#move(reader, source);
    }
    for (const reader of readers) wake(reader);
    this.#trimWindows();
  }

  /** A window also keeps what the readers of other sources have yet to read, so that they can catch up with it. */
  #trimWindows(): void {
    let slowest = Infinity;
    for (const { readers } of this.#sources) for (const { after } of readers) slowest = Math.min(slowest, after);
    for (const { window } of this.#sources) window.dropThrough(slowest);
    for (;;) {
      let spareBytes = 0;
      let largest: Source | undefined;
      for (const source of this.#sources) {
        spareBytes += source.window.spareBytes;
        if (source.window.spareBytes > (largest?.window.spareBytes ?? 0)) largest = source;
      }
      if (!largest || spareBytes <= this.windowBytes) return;
      largest.window.dropOldest();
      for (const reader of largest.readers) if (reader.after < largest.window.after) this.#move(reader, undefined);
    }
  }

  /** Takes a reader from its source, which is closed if that was its last. */
  #move(reader: Reader, to: Source | undefined): void {
    const from = reader.source;
    reader.source = to;
    from?.readers.delete(reader);
    to?.readers.add(reader);
    wake(reader);
    if (from?.readers.size === 0) this.#close(from);
  }

  #close(source: Source): void {
    this.#sources.delete(source);
    source.stop.abort();
    const forget = (): boolean => this.#closing.delete(closed);
    const closed: Promise<unknown> = Promise.resolve(source.batches.return?.()).then(forget, forget);
    this.#closing.add(closed);
  }
}

/** The same range from another start. Its `readAhead` follows that of `range`, which may change during a scan. */
export function startingAfter(range: LogRange, after: number): LogRange {
  return {
    ...range,
    after,
    get readAhead() {
      return range.readAhead;
    },
  };
}

/** The time limit is a source's own, so only readers that have the same limit share one. */
function canServe({ window, timeoutMs, isFetching }: Source, reader: Reader): boolean {
  if (timeoutMs !== reader.timeoutMs) return false;
  return (isFetching && reader.after === window.last) || window.isFreshFor(reader.after, reader.number);
}

function wake(reader: Reader): void {
  reader.waiter?.resolve();
  reader.waiter = undefined;
}
