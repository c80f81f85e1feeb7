import type { CheckpointStore, Log, Position } from "@contrail-es/event";
import type { Wait } from "@contrail-es/runtime";
import { type Checkpoint, checkpointFrom, type Registration } from "../registry/records.js";
import type { ReportStore } from "../status/report-store.js";
import { checkPositionInLog, positionBefore } from "./verified-position.js";

/** Where the checkpoints of a subscription, view or workflow are read. */
export interface CheckpointSource {
  /** Finds the checkpoints of a build, or gives `undefined` if they are in storage that this process cannot reach. */
  checkpoints(registration: Registration, wait: Wait): Promise<CheckpointStore | undefined>;
  /** How far a checkpoint can be believed, if not as far as it says. */
  readonly limitOf?: ((checkpoint: Checkpoint, wait: Wait) => Promise<Position | undefined>) | undefined;
}

/** Reads how far the partitions under one name have come, whichever process runs them. */
export class CheckpointReader {
  /** For each partition, the build whose checkpoint was found to belong to this log. */
  readonly #verifiedBuilds = new Map<number, string>();

  constructor(
    private readonly name: string,
    private readonly source: CheckpointSource,
    private readonly log: Log,
    private readonly reports: ReportStore,
  ) {}

  /** Throws if the checkpoint cannot be read, or comes from another history than this log's. */
  async position(registration: Registration, partition: number, wait: Wait): Promise<Position> {
    const { name, source, log, reports } = this;
    const { build } = registration;
    const checkpoints = await source.checkpoints(registration, wait);
    const stored = await checkpoints?.readCheckpoint(partition, wait);
    const checkpoint = checkpointFrom(stored, registration, name);
    // One look per build is enough: the log cannot be swapped under a running app.
    if (this.#verifiedBuilds.get(partition) !== build)
      await checkPositionInLog(log, checkpoint.logId, checkpoint, name, wait);
    this.#verifiedBuilds.set(partition, build);
    if (!checkpoints) return (await reports.read(name, build, partition, wait))?.position ?? checkpoint.position;
    const position = checkpoint.parked ? positionBefore(checkpoint.position) : checkpoint.position;
    const limit = await source.limitOf?.(checkpoint, wait);
    return limit !== undefined && limit < position ? limit : position;
  }
}
