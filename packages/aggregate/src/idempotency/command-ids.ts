import type { CommandRecord } from "@contrail-es/event";

/** Starts the ids that Contrail gives to its own commands. They have a window to themselves, and push no user's out. */
export const OWN_ID_PREFIX = "contrail:";

const OWN_WINDOW = 2_000;

/** Some commands by id, oldest first, and how far back that knowledge is whole. */
class Window {
  /** Every command stored after this sequence is here. */
  wholeAfter = 0;
  readonly #records = new Map<string, { record: CommandRecord; readonly sequence: number }>();
  // A new iterator would have to step over every entry deleted so far.
  readonly #oldest = this.#records.values();

  constructor(private readonly limit: number) {}

  get size(): number {
    return this.#records.size;
  }

  find(commandId: string): CommandRecord | undefined {
    return this.#records.get(commandId)?.record;
  }

  add(record: CommandRecord, sequence: number): void {
    const [commandId, first, last] = record;
    const known = this.#records.get(commandId);
    if (!known) this.#records.set(commandId, { record, sequence });
    else if (known.record[2] === first - 1) known.record = [commandId, known.record[1], last];
    if (this.#records.size <= this.limit) return;
    const oldest = this.#oldest.next().value as { record: CommandRecord; sequence: number };
    this.#records.delete(oldest.record[0]);
    this.wholeAfter = Math.max(this.wholeAfter, oldest.sequence);
  }

  list(): CommandRecord[] {
    return Array.from(this.#records.values(), ({ record }) => record);
  }
}

/** An aggregate's most recent commands that had an id, and the versions that each caused. The log is the record. */
export class CommandIds {
  // Made on first use, since most aggregates never need them.
  #users: Window | undefined;
  #own: Window | undefined;
  #snapshotAt = 0;

  constructor(private readonly limit: number) {}

  get size(): number {
    return (this.#users?.size ?? 0) + (this.#own?.size ?? 0);
  }

  /** Starts from the list in a snapshot, whose last event is at `sequence`. */
  restore(records: readonly CommandRecord[], sequence: number): void {
    this.#snapshotAt = sequence;
    for (const record of records) this.add(record, sequence);
  }

  find(commandId: string): CommandRecord | undefined {
    return this.#windowOf(commandId)?.find(commandId);
  }

  /** Whether `find` is sure to know this command if it was stored after `sequence`. */
  covers(commandId: string, sequence: number): boolean {
    return sequence >= Math.max(this.#snapshotAt, this.#windowOf(commandId)?.wholeAfter ?? 0);
  }

  /** Notes events that a command caused. They come in order, some perhaps twice. */
  add(record: CommandRecord, sequence: number): void {
    if (record[0].startsWith(OWN_ID_PREFIX)) this.#own ??= new Window(OWN_WINDOW);
    else this.#users ??= new Window(this.limit);
    this.#windowOf(record[0])?.add(record, sequence);
  }

  /** Those to keep in a snapshot. Contrail's own are left out: their senders say where in the log to look. */
  list(): CommandRecord[] {
    return this.#users?.list() ?? [];
  }

  #windowOf(commandId: string): Window | undefined {
    return commandId.startsWith(OWN_ID_PREFIX) ? this.#own : this.#users;
  }
}
