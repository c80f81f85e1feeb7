import { messageOf, sharedController, type Wait, withoutContext } from "@contrail-es/runtime";
import type { AggregateContext } from "../context.js";

const TICK_MS = 2_500;
// Ten seconds, which is also how long the server keeps the blocks that it has just written.
const QUIET_TICKS = 4;
const MAX_TICKS = 24;
const MAX_WAITING = 10_000;
const MIN_WAITING = 100;
const AT_ONCE = 16;
// A short-lived process must get its writes done, but a large backlog must not hold up its end.
const CLOSING_MS = 2_000;

interface Waiting<Item> {
  item: Item;
  readonly since: number;
  changedAt: number;
}

/**
 * Puts off a write for each aggregate until the aggregate has been quiet for a while, or the app closes, so that a run
 * of commands costs one write. The writes only speed up loads, so one that fails or finds no room is dropped quietly.
 */
export class DeferredWrites<Item> {
  readonly #waiting = new Map<string, Waiting<Item>>();
  readonly #ready = new Map<string, Item>();
  readonly #writing = new Set<string>();
  #timer: NodeJS.Timeout | undefined;
  #ticks = 0;
  readonly #stop = sharedController();
  #stopTimer: NodeJS.Timeout | undefined;
  readonly #maxWaiting: number;

  /** `room` is about how many items may be kept in memory. */
  constructor(
    private readonly context: Pick<AggregateContext, "background" | "logger" | "timeoutMs">,
    private readonly write: (id: string, item: Item, wait: Wait) => Promise<void>,
    room = MAX_WAITING,
  ) {
    this.#maxWaiting = Math.max(MIN_WAITING, Math.min(MAX_WAITING, room));
  }

  /** Replaces what waits for this id, and writes it once no more has come for a while. */
  later(id: string, item: Item): void {
    const waiting = this.#waiting.get(id);
    if (waiting) {
      waiting.item = item;
      waiting.changedAt = this.#ticks;
    } else if (this.#start()) {
      if (this.#waiting.size >= this.#maxWaiting) this.#release(() => true);
      this.#waiting.set(id, { item, since: this.#ticks, changedAt: this.#ticks });
    }
  }

  /** Replaces what waits for this id, and writes it as soon as there is room. */
  soon(id: string, item: Item): void {
    if (!this.#start()) return;
    this.#waiting.delete(id);
    this.#makeReady(id, item);
    this.#writeReady();
  }

  cancel(id: string): void {
    this.#waiting.delete(id);
    this.#ready.delete(id);
  }

  cancelWhere(matches: (item: Item) => boolean): void {
    for (const [id, { item }] of this.#waiting) if (matches(item)) this.#waiting.delete(id);
    for (const [id, item] of this.#ready) if (matches(item)) this.#ready.delete(id);
  }

  /** Makes the app's `close` wait for the writes. Gives false if it is too late for that. */
  #start(): boolean {
    const { background } = this.context;
    if (background.closing.aborted) return false;
    if (this.#timer) return true;
    try {
      background.enter();
    } catch {
      return false;
    }
    background.closing.addEventListener("abort", this.#onClosing);
    this.#timer = withoutContext(() => setInterval(this.#onTick, TICK_MS).unref());
    return true;
  }

  readonly #onTick = (): void => {
    const now = ++this.#ticks;
    this.#release(({ since, changedAt }) => now - changedAt >= QUIET_TICKS || now - since >= MAX_TICKS);
  };

  readonly #onClosing = (): void => {
    this.#stopTimer = setTimeout(() => this.#stop.abort(), Math.min(CLOSING_MS, this.context.timeoutMs / 2));
    this.#release(() => true);
  };

  #release(isDue: (waiting: Waiting<Item>) => boolean): void {
    for (const [id, waiting] of this.#waiting) {
      if (!isDue(waiting)) continue;
      this.#waiting.delete(id);
      this.#makeReady(id, waiting.item);
    }
    // Not at once, since `later` may be about to add to what waits.
    queueMicrotask(() => this.#writeReady());
  }

  #makeReady(id: string, item: Item): void {
    if (this.#ready.size < 2 * this.#maxWaiting || this.#ready.has(id)) this.#ready.set(id, item);
  }

  #writeReady(): void {
    if (this.#stop.signal.aborted) this.#ready.clear();
    for (const [id, item] of this.#ready) {
      if (this.#writing.size >= AT_ONCE) return;
      if (this.#writing.has(id)) continue;
      this.#ready.delete(id);
      this.#writing.add(id);
      void withoutContext(() => this.#writeOne(id, item));
    }
    if (!this.#timer || this.#waiting.size + this.#writing.size > 0) return;
    clearInterval(this.#timer);
    clearTimeout(this.#stopTimer);
    this.#timer = undefined;
    this.context.background.closing.removeEventListener("abort", this.#onClosing);
    this.context.background.leave();
  }

  async #writeOne(id: string, item: Item): Promise<void> {
    try {
      await this.write(id, item, { timeoutMs: this.context.timeoutMs, signal: this.#stop.signal });
    } catch (error) {
      this.context.logger.debug(`A write that would speed up loads was skipped. ${messageOf(error)}`, { error });
    }
    this.#writing.delete(id);
    this.#writeReady();
  }
}
