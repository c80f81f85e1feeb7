import { isDeepStrictEqual } from "node:util";
import { type KeyValue, type Position, type RecordedEvent, START } from "@contrail-es/event";
import type { Logger, Wait } from "@contrail-es/runtime";
import { type Commits, FORGOTTEN, headOf, headPosition } from "@contrail-es/store";
import {
  checkpointFrom,
  type EventSink,
  isPersonal,
  type PartitionAssignment,
  partitionOf,
  Superseded,
} from "@contrail-es/subscription";
import { type EventTarget, targetOf } from "../definition/compiled-projection.js";
import { Eraser } from "../refolding/eraser.js";
import { IrregularEvents } from "../refolding/irregular-events.js";
import { ViewHistory } from "../refolding/view-history.js";
import type { CurrentTable } from "../storage/current-table.js";
import type { ViewBuilds } from "../storage/view-builds.js";
import { type Erasure, type ViewPlan, ViewWriter } from "./view-writer.js";

const BATCH_SIZE = 2_000;

/** What the partitions of a view are opened with. */
export interface ViewSinkOptions extends ViewPlan {
  readonly name: string;
  /** The view has an `onError`, so some events may have been skipped. */
  readonly maySkip: boolean;
  readonly currentTable: CurrentTable;
  readonly builds: ViewBuilds;
  readonly commits: Commits;
  readonly bucket: KeyValue;
  readonly logger: Logger;
}

/** The sink that writes a view's documents and checkpoints to its storage. */
export function viewSink(options: ViewSinkOptions): EventSink {
  const { projection, inTransaction, currentTable, builds } = options;
  let lastBuild: string | undefined;
  const holdsAfter: { position: Position }[] = [];
  return {
    source: projection.source,
    types: new Set([...projection.on.keys(), ...inTransaction.keys()]),
    batchSize: BATCH_SIZE,
    hasOwnStorage: true,
    checkpoints: currentTable.of,

    async prepare(registration, watch, wait) {
      const wasReset = lastBuild !== undefined && lastBuild !== registration.build;
      await builds.prepare(registration, await currentTable.of(registration), wasReset, watch, wait);
    },

    openPartition(assignment, wait) {
      const { registration, partition } = assignment;
      if (lastBuild !== registration.build) holdsAfter.length = 0;
      lastBuild = registration.build;
      holdsAfter[partition] ??= { position: START };
      return openWriter(options, assignment, holdsAfter[partition], wait);
    },
  };
}

async function openWriter(
  options: ViewSinkOptions,
  assignment: PartitionAssignment,
  holdsAfter: { position: Position },
  wait: Wait,
): Promise<ViewWriter> {
  const { name, projection, inTransaction, maySkip, currentTable, builds, commits, bucket, logger } = options;
  const { registration, partition, checkpoint, isNew } = assignment;
  const table = await currentTable.of(registration);

  const irregular = new IrregularEvents(bucket, name, registration, partition);
  const confirm = async (): Promise<void> => {
    const stored = await table.readCheckpoint(partition, wait);
    if (!isDeepStrictEqual(checkpointFrom(stored, registration, name), checkpoint)) throw new Superseded();
  };
  const retriedCount = await irregular.removeAfter(checkpoint.position, confirm, wait);
  if ((checkpoint.retriedCount ?? retriedCount) < retriedCount) {
    await confirm();
    await builds.restart(registration, "a dead letter that was retried", wait);
  }

  // A definition that marks nothing may follow one that did, and must not pass an erasure either.
  const personal = checkpoint.erased !== undefined || isPersonal(projection.source, new Set(projection.on.keys()));
  const refolding = {
    name,
    projection,
    irregular,
    history: new ViewHistory(commits, projection.source),
    targetOf(event: RecordedEvent): EventTarget {
      const { keys, filter } = targetOf(projection, event);
      return { keys: keys.filter((key) => partitionOf(key, registration.partitions) === partition), filter };
    },
  };
  const announced = personal && isNew ? await commits.last(FORGOTTEN, wait) : undefined;
  commits.keyring?.noteAnnouncement(announced?.sequence ?? 0);
  const erasure: Erasure = {
    eraser: new Eraser({ ...refolding, log: commits.log, logger, maySkip }),
    erasesAfter: headOf(announced).position,
    eraseCopies: (callWait) => (partition === 0 ? builds.eraseOthers(registration, callWait) : Promise.resolve()),
  };
  return new ViewWriter(options, {
    table,
    assignment,
    holdsAfter,
    retriedCount: Math.max(retriedCount, checkpoint.retriedCount ?? 0),
    erasure: personal ? erasure : undefined,
    late: {
      ...refolding,
      personal,
      logger,
      ownWriteTypes: new Set(inTransaction.keys()),
      writtenThrough: async (callWait) =>
        registration.partitions === 1 && !checkpoint.begunThrough
          ? assignment.reached().position
          : headPosition(commits, callWait),
    },
    rebuild: (lost, callWait) => builds.restart(registration, lost, callWait),
  });
}
