import type { CommandRecord } from "@contrail-es/event";

/** Starts the ids that Contrail gives to its own commands. They have their own window, so they push out no user's ids. */
export const OWN_ID_PREFIX = "contrail:";

const OWN_WINDOW = 2_000;

/** The latest commands by id, oldest first, up to a limit. */
class CommandWindow {
  /** Every command stored after this sequence is here. */
  completeAfter = 0;
  readonly #records = new Map<string, { record: CommandRecord; readonly sequence: number }>();
  // One iterator for all evictions, since a new one would have to step over every entry deleted so far.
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
    this.completeAfter = Math.max(this.completeAfter, oldest.sequence);
  }

  list(): CommandRecord[] {
    return Array.from(this.#records.values(), ({ record }) => record);
  }
}

/** An aggregate's most recent commands that had an id, and the versions that each caused. It is a cache of the log. */
export class CommandIds {
  // Made on first use, since most aggregates never need them.
  #users: CommandWindow | undefined;
  #own: CommandWindow | undefined;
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
    return sequence >= Math.max(this.#snapshotAt, this.#windowOf(commandId)?.completeAfter ?? 0);
  }

  /** Notes events that a command caused. Records come in order of version, and one may come twice. */
  add(record: CommandRecord, sequence: number): void {
    if (record[0].startsWith(OWN_ID_PREFIX)) this.#own ??= new CommandWindow(OWN_WINDOW);
    else this.#users ??= new CommandWindow(this.limit);
    this.#windowOf(record[0])?.add(record, sequence);
  }

  /** The records to keep in a snapshot. Contrail's own are left out, since their senders say where to search the log. */
  list(): CommandRecord[] {
    return this.#users?.list() ?? [];
  }

  #windowOf(commandId: string): CommandWindow | undefined {
    return commandId.startsWith(OWN_ID_PREFIX) ? this.#own : this.#users;
  }
}
