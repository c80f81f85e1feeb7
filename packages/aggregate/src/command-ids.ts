import type { CommandRecord } from "@contrail-es/event";

/** An aggregate's most recent commands that had an id, and the versions that each caused. The log is the record. */
export class CommandIds {
  // Made on first use, since most aggregates never need one.
  #records: Map<string, CommandRecord> | undefined;

  constructor(
    private readonly window: number,
    records: readonly CommandRecord[] = [],
  ) {
    if (records.length > 0) this.#records = new Map(records.slice(-window).map((record) => [record[0], record]));
  }

  get size(): number {
    return this.#records?.size ?? 0;
  }

  find(commandId: string): CommandRecord | undefined {
    return this.#records?.get(commandId);
  }

  /** Notes that the event at `version` was caused by this command. Events come in order, some perhaps twice. */
  note(commandId: string, version: number): void {
    this.#records ??= new Map();
    const known = this.#records.get(commandId);
    if (known && known[2] !== version - 1) return;
    this.#records.set(commandId, [commandId, known?.[1] ?? version, version]);
    if (this.#records.size > this.window) this.#records.delete(this.#records.keys().next().value as string);
  }

  list(): CommandRecord[] {
    return [...(this.#records?.values() ?? [])];
  }
}
