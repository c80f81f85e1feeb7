import { copy } from "@contrail-es/runtime";
import type { Instance } from "../instances/instance-store.js";
import type { AttemptPool } from "./attempt-pool.js";

/**
 * Keeps each instance that has an attempt running in this process, so that the attempt's outcome takes no read of the log.
 * If a former owner has stored a step meanwhile, the guard of the outcome's step fails, and the retry reads the log.
 */
export class CallingInstances {
  readonly #instances = new Map<string, Instance>();

  constructor(private readonly attempts: AttemptPool) {}

  /** Keeps an instance at the end of its turn. A state with personal data is never kept, since it may be forgotten. */
  keep(instance: Instance): void {
    const { key, step } = instance;
    if (step.stateAt !== undefined || step.commands.length > 0) return;
    if (!step.calls?.some((call) => this.attempts.attemptAt(key, call))) return;
    // The handler that returned the state may still hold on to a part of it.
    const state = copy(instance.state);
    this.#instances.set(key, { ...instance, state, step: { ...step, state } });
  }

  /** Removes an instance at the start of its turn, and gives it. A turn that fails therefore leaves nothing behind. */
  take(key: string): Instance | undefined {
    const instance = this.#instances.get(key);
    this.#instances.delete(key);
    return instance;
  }
}
