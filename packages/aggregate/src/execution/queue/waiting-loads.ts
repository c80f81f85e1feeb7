import { setImmediate } from "node:timers/promises";
import { withoutContext } from "@contrail-es/runtime";
import type { Request } from "../request.js";

/**
 * The loads in each aggregate's queue. A load keeps its place there, and so sees the commands called before it, unless
 * the queue waits for users' code. That code may be slow, or may itself wait for the load, so the load then goes ahead.
 */
export class WaitingLoads {
  readonly #loads = new Map<string, Set<Request>>();
  readonly #blocked = new Set<string>();

  /** `serve` answers loads outside the queue. */
  constructor(private readonly serve: (id: string, loads: readonly Request[]) => void) {}

  add(id: string, load: Request): void {
    const loads = this.#loads.get(id) ?? new Set();
    this.#loads.set(id, loads.add(load));
    const remove = (): void => {
      if (loads.delete(load) && loads.size === 0) this.#loads.delete(id);
    };
    load.call.promise.then(remove, remove);
    if (loads.size === 1 && this.#blocked.has(id)) this.#releaseSoon(id);
  }

  /** Notes that an aggregate's queue waits for users' code until `work` settles. */
  async whileBlocked<T>(id: string, work: Promise<T>): Promise<T> {
    this.#blocked.add(id);
    if (this.#loads.has(id)) this.#releaseSoon(id);
    try {
      return await work;
    } finally {
      this.#blocked.delete(id);
    }
  }

  // Code that is asynchronous only in name has ended by then.
  #releaseSoon(id: string): void {
    void withoutContext(async () => {
      await setImmediate();
      const loads = this.#loads.get(id);
      if (!loads || !this.#blocked.has(id)) return;
      const released = [...loads];
      loads.clear();
      this.#loads.delete(id);
      for (const load of released) load.answering = true;
      this.serve(id, released);
    });
  }
}
