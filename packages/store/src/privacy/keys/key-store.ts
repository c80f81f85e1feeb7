import type { KeyValue } from "@contrail-es/event";
import type { Wait } from "@contrail-es/runtime";

/** Where persons' keys are kept, already wrapped by the master key. It must not keep a value that was replaced. */
export interface KeyStore {
  /** The record with this name. It reflects every write acknowledged before the call. */
  read(name: string, wait: Wait): Promise<{ readonly value: string; readonly revision: number } | undefined>;
  /** Writes if the record is at `revision` (0: absent), and says whether it did. Revisions are above 0, and change with each write. */
  write(name: string, value: string, revision: number, wait: Wait): Promise<boolean>;
  /** The names of all records. */
  names(wait: Wait): Promise<readonly string[]>;
}

/** A key store in a bucket, which is opened on first use. */
export function keyStoreIn(open: () => Promise<KeyValue>): KeyStore {
  return {
    read: async (name, wait) => (await open()).get([name], wait),
    write: async (name, value, revision, wait) =>
      (await (await open()).update([name], value, revision, wait)) !== undefined,
    names: async (wait) => (await (await open()).keys([], wait)).map((key) => key.join(".")),
  };
}
