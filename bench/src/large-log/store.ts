import type { DEPOSIT } from "../domain.js";

/** A new client of a store, with nothing cached. */
export interface StoreClient extends AsyncDisposable {
  /** Gives the balance. */
  load(id: string): Promise<number>;
  /** Executes a command, and gives the new version. */
  deposit(id: string): Promise<number>;
  append(id: string, expectedVersion: number, data: typeof DEPOSIT): Promise<unknown>;
}

/** A server and its large log. */
export interface LargeStore extends AsyncDisposable {
  readonly name: string;
  /** The id of the server's first process. */
  readonly pid: number;
  /** The sizes at which the filling stops for the server to be measured. The last is the whole log. */
  readonly stages: readonly number[];
  fillThrough(sequence: number): Promise<void>;
  /** Afterwards the server holds none of the log in its own memory. Gives the seconds from its start until it was ready. */
  restart(): Promise<number>;
  /** Has the server read the whole log into its memory, as far as it will keep it. */
  warmUp(): Promise<void>;
  diskBytes(): Promise<number>;
  connect(callers: number): Promise<StoreClient>;
}
