import { type Release, Semaphore, type Wait, withTimeout } from "@contrail-es/runtime";
import { BLOCK_BYTES, estimateBytes, meanBytesOf } from "./blocks.js";
import type { StreamChannel } from "./stream-channel.js";

const SMALL_STREAM_BYTES = 3 * BLOCK_BYTES;
// Well under a block, since the messages of a region may be larger than the average.
const REGION_BYTES = BLOCK_BYTES / 8;
const AT_ONCE = 2;
// The server keeps an unused block for 10 seconds at most.
const WARM_MS = 5_000;
// A get that takes longer than this has probably been lost, and must not hold up the others until it times out.
const MAX_TURN_MS = 250;

/**
 * Makes the gets that probably read a block from disk take turns. The server answers a direct get in the read loop of
 * the connection, and holds a lock that the stream's writes need. So a write waits for every get that was sent before it.
 */
export class ColdGets {
  readonly #turns = new Semaphore(AT_ONCE);
  /** The end of each caller's latest turn. A caller queues one get at a time, so a long history does not hold up short ones. */
  readonly #latest = new WeakMap<Wait, Promise<unknown>>();
  /** When each region was last read, least recent first. A region is a run of sequences of about `REGION_BYTES`. */
  readonly #readAt = new Map<number, number>();
  #regionLength = 0;

  constructor(private readonly stream: Pick<StreamChannel, "latestInfo" | "knownSequence" | "timeoutError">) {}

  /** Runs the get of a sequence: at once if the stream is small or the block was just read, and otherwise in its turn. */
  run<T>(sequence: number, wait: Wait, get: () => Promise<T>): Promise<T> {
    const state = this.stream.latestInfo?.state;
    if (!state || estimateBytes(state, this.stream.knownSequence) <= SMALL_STREAM_BYTES) return get();
    // A power of two, so that the regions stay as they are while the average drifts.
    const length = 2 ** Math.max(0, Math.floor(Math.log2(REGION_BYTES / meanBytesOf(state))));
    if (length !== this.#regionLength) this.#readAt.clear();
    this.#regionLength = length;
    const region = Math.floor(sequence / length);
    if (this.#isWarm(region)) return get();

    let endTurn: () => void = ignore;
    const ended = new Promise<void>((resolve) => {
      endTurn = () => resolve();
    });
    const inTurn = (): Promise<T> => this.#runInTurn(region, wait, get, endTurn);
    const earlier = this.#latest.get(wait);
    // The caller's gets for a region that an earlier one has just read need not wait for each other.
    const isWarm = earlier?.then(() => this.#isWarm(region));
    const result = isWarm ? isWarm.then((warm) => (warm ? get() : inTurn())) : inTurn();
    void result.then(endTurn, endTurn);
    this.#latest.set(wait, isWarm ? isWarm.then((warm) => (warm ? undefined : ended)) : ended);
    return result;
  }

  async #runInTurn<T>(region: number, wait: Wait, get: () => Promise<T>, onOverdue: () => void): Promise<T> {
    const release = this.#turns.tryAcquire() ?? (await this.#waitForTurn(wait));
    if (this.#isWarm(region)) release();
    const timer = setTimeout(() => {
      release();
      onOverdue();
    }, MAX_TURN_MS);
    try {
      const result = await get();
      this.#noteRead(region);
      return result;
    } finally {
      clearTimeout(timer);
      release();
    }
  }

  async #waitForTurn(wait: Wait): Promise<Release> {
    const turn = new Promise<Release>((resolve) => this.#turns.enqueue(resolve));
    try {
      return await withTimeout(turn, wait, this.stream.timeoutError);
    } catch (error) {
      void turn.then((release) => release());
      throw error;
    }
  }

  /** Whether a region was read lately. If so, the get that follows keeps its block in memory. */
  #isWarm(region: number): boolean {
    const age = performance.now() - (this.#readAt.get(region) ?? -Infinity);
    if (age > WARM_MS) return false;
    if (age > WARM_MS / 10) this.#noteRead(region);
    return true;
  }

  #noteRead(region: number): void {
    const now = performance.now();
    this.#readAt.delete(region);
    this.#readAt.set(region, now);
    for (const [oldest, at] of this.#readAt) {
      if (now - at <= WARM_MS) break;
      this.#readAt.delete(oldest);
    }
  }
}

function ignore(): void {}
