import { isDeepStrictEqual } from "node:util";
import type { KeyValue, RecordedEvent } from "@contrail-es/event";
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
import { keysOf } from "../definition/compiled-projection.js";
import { Eraser } from "../refolding/eraser.js";
import { IrregularEvents } from "../refolding/irregular-events.js";
import { ViewHistory } from "../refolding/view-history.js";
import type { Tables } from "../storage/current-table.js";
import type { ViewBuilds } from "../storage/view-builds.js";
import { type Erasing, type ViewPlan, ViewWriter } from "./view-writer.js";

const BATCH_SIZE = 2_000;

/** What the partitions of a view are opened with. */
export interface ViewSinkOptions extends ViewPlan {
  readonly name: string;
  /** The view has an `onError`, so some events may have been skipped. */
  readonly maySkip: boolean;
  readonly tables: Tables;
  readonly builds: ViewBuilds;
  readonly commits: Commits;
  readonly bucket: KeyValue;
  readonly logger: Logger;
}

/** The sink that writes a view's documents and checkpoints to its storage. */
export function viewTarget(options: ViewSinkOptions): EventSink {
  const { rules, inTransaction, tables, builds } = options;
  let lastBuild: string | undefined;
  return {
    source: rules.source,
    types: new Set([...rules.on.keys(), ...inTransaction.keys()]),
    batchSize: BATCH_SIZE,
    hasOwnStorage: true,
    checkpoints: tables.of,

    async prepare(registration, watch, wait) {
      const wasReset = lastBuild !== undefined && lastBuild !== registration.build;
      await builds.prepare(registration, await tables.of(registration), wasReset, watch, wait);
    },

    openPartition(posting, wait) {
      lastBuild = posting.registration.build;
      return openWriter(options, posting, wait);
    },
  };
}

async function openWriter(options: ViewSinkOptions, posting: PartitionAssignment, wait: Wait): Promise<ViewWriter> {
  const { name, rules, inTransaction, maySkip, tables, builds, commits, bucket, logger } = options;
  const { registration, partition, checkpoint, isNew } = posting;
  const table = await tables.of(registration);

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
  const personal = checkpoint.erased !== undefined || isPersonal(rules.source, new Set(rules.on.keys()));
  const refolding = {
    name,
    rules,
    irregular,
    history: new ViewHistory(commits, rules.source),
    keysOf: (event: RecordedEvent) =>
      keysOf(rules, event).filter((key) => partitionOf(key, registration.partitions) === partition),
  };
  const announced = personal && isNew ? await commits.last(FORGOTTEN, wait) : undefined;
  commits.keyring?.heard(announced?.sequence ?? 0);
  const erasing: Erasing = {
    eraser: new Eraser({ ...refolding, log: commits.log, logger, maySkip }),
    needlessThrough: headOf(announced).position,
    eraseCopies: (within) => (partition === 0 ? builds.eraseOthers(registration, within) : Promise.resolve()),
  };
  return new ViewWriter(options, {
    table,
    posting,
    retriedCount: Math.max(retriedCount, checkpoint.retriedCount ?? 0),
    erasing: personal ? erasing : undefined,
    late: {
      ...refolding,
      personal,
      logger,
      ownWriteTypes: new Set(inTransaction.keys()),
      writtenThrough: async (within) =>
        registration.partitions === 1 ? posting.reached().position : headPosition(commits, within),
    },
    rebuild: (lost, within) => builds.restart(registration, lost, within),
  });
}
