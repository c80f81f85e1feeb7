import { setImmediate } from "node:timers/promises";
import { withoutContext } from "@contrail-es/runtime";
import type { StateCache } from "../../loading/state-cache.js";
import { copyState } from "../../state/copy-state.js";
import { type Request, sharedDeadline } from "../request.js";

/**
 * The loads in each aggregate's queue. A load keeps its place there, and so sees the commands called before it, unless
 * the queue waits for users' code. That code may be slow, or may itself wait for the load, so the load then goes ahead.
 */
export class WaitingLoads {
  readonly #waiting = new Map<string, Set<Request>>();
  readonly #blockedIds = new Set<string>();
  readonly #wentAhead = new WeakSet<Request["call"]>();

  constructor(private readonly states: StateCache) {}

  add(id: string, load: Request): void {
    const loads = this.#waiting.get(id) ?? new Set();
    this.#waiting.set(id, loads.add(load));
    const remove = (): void => {
      if (loads.delete(load) && loads.size === 0) this.#waiting.delete(id);
    };
    load.call.promise.then(remove, remove);
    if (loads.size === 1 && this.#blockedIds.has(id)) this.#goAheadSoon(id);
  }

  /** Whether a request is a load that is being answered here. Its group must then leave it alone. */
  wentAhead({ decide, call }: Request): boolean {
    return !decide && this.#wentAhead.has(call);
  }

  /** Notes that an aggregate's queue waits for users' code: an asynchronous `decide`, or a transaction. */
  noteBlocked(id: string): void {
    this.#blockedIds.add(id);
    if (this.#waiting.has(id)) this.#goAheadSoon(id);
  }

  noteUnblocked(id: string): void {
    this.#blockedIds.delete(id);
  }

  #goAheadSoon(id: string): void {
    void withoutContext(async () => {
      // An `async` function that does no I/O has ended after this pause, and the loads then keep their places.
      await setImmediate();
      const waiting = this.#waiting.get(id);
      if (!waiting || !this.#blockedIds.has(id)) return;
      const loads = [...waiting];
      waiting.clear();
      this.#waiting.delete(id);
      for (const { call } of loads) this.#wentAhead.add(call);
      await this.#answer(id, loads);
    });
  }

  /** The log's leader is asked, so the loads still see every write that has been acknowledged. */
  async #answer(id: string, loads: readonly Request[]): Promise<void> {
    try {
      const { state, head } = await this.states.loadOutsideQueue(id, sharedDeadline(loads));
      const { version, position } = head;
      for (const { call } of loads) call.resolve({ state: copyState(state), version, position, events: [] });
    } catch (error) {
      for (const { call } of loads) call.reject(error);
    }
  }
}
