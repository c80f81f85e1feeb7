import type { InstanceStatus } from "../workflow.js";

/** The status of each instance of a workflow, in the order in which they began. */
export class StatusTable {
  readonly #rows = new Map<string, number>();
  readonly #keys: string[] = [];
  readonly #statuses: InstanceStatus[] = [];

  get isEmpty(): boolean {
    return this.#keys.length === 0;
  }

  get(key: string): InstanceStatus | undefined {
    const row = this.#rows.get(key);
    return row === undefined ? undefined : this.#statuses[row];
  }

  set(key: string, status: InstanceStatus): void {
    if (!this.#rows.has(key)) this.#rows.set(key, this.#keys.push(key) - 1);
    this.#statuses[this.#rows.get(key) as number] = status;
  }

  /** Up to `limit` keys with a status, or with any, of the instances that began later than the instance `after`. */
  keys(status: InstanceStatus | undefined, after: string | undefined, limit: number): string[] {
    const found: string[] = [];
    const first = after === undefined ? 0 : (this.#rows.get(after) ?? Infinity) + 1;
    for (let row = first; row < this.#keys.length && found.length < limit; row++) {
      if (status === undefined || this.#statuses[row] === status) found.push(this.#keys[row] as string);
    }
    return found;
  }
}
