import type { Wait } from "@contrail-es/runtime";

/** How far one partition has come, as text that storage keeps and need not understand. */
export interface StoredCheckpoint {
  readonly value: string;
  /** Above 0, and different after each write. */
  readonly revision: number;
}

/** The checkpoints of one subscription or view, by partition. Reads reflect every write acknowledged before. */
export interface CheckpointStore {
  readCheckpoint(partition: number, wait: Wait): Promise<StoredCheckpoint | undefined>;
  /** Writes if the checkpoint is at `revision` (0: absent) and gives the new one. Else gives `undefined`. */
  writeCheckpoint(partition: number, value: string, revision: number, wait: Wait): Promise<number | undefined>;
}
