import { createHash, randomUUID } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import type { RecordedEvent, ViewName, ViewStorage } from "@contrail-es/event";
import { ContrailError, checkFunction, encodeRecord, type Wait } from "@contrail-es/runtime";
import { FORGOTTEN, headOf, headPosition } from "@contrail-es/store";
import {
  buildsKey,
  checkpointFrom,
  type EventSink,
  isPersonal,
  nameOf,
  type PartitionAssignment,
  partitionOf,
  type Registration,
  type Registry,
  roleOf,
  Superseded,
} from "@contrail-es/subscription";
import { keysOf, type ProjectionRules } from "../definition/define-projection.js";
import { Eraser } from "../refolding/eraser.js";
import { IrregularEvents } from "../refolding/irregular-events.js";
import { ViewHistory } from "../refolding/view-history.js";
import type { Tables } from "../storage/current-table.js";
import { type Erasing, type ViewPlan, ViewWriter } from "./view-writer.js";

const BATCH_SIZE = 2_000;
// No partition has this number. Its checkpoint records that a build has been prepared.
const BUILD_CHECKPOINT = 1_000_000;
// Storage cannot list the versions of a view, so an erasure looks for this many below its own.
const EARLIER_VERSIONS = 20;

/** What a view needs to be built. */
export interface ViewParts extends ViewPlan {
  readonly view: ViewName;
  readonly storage: ViewStorage<unknown>;
  readonly tables: Tables;
  readonly registry: Registry;
  /** It has an `onError`. */
  readonly maySkip: boolean;
  readonly onBuild: ((transaction: unknown) => unknown) | undefined;
}

/** A hash of a projection's code. It also changes with the compiler, so a difference is only worth a warning. */
export function codeOf({ key, initial, on }: ProjectionRules): string {
  const texts = [key, initial, ...[...on].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, handler]) => handler)].map(
    String,
  );
  return createHash("sha256").update(JSON.stringify(texts)).digest("hex").slice(0, 16);
}

/** Refuses writes of the user's own where the storage could not make them atomic. */
export function checkOwnWrites(
  storage: ViewStorage<unknown>,
  { inTransaction, onBuild }: { inTransaction?: unknown; onBuild?: unknown },
): void {
  if (onBuild !== undefined) checkFunction("onBuild", onBuild);
  if (storage.transactional || (inTransaction === undefined && onBuild === undefined)) return;
  throw new ContrailError(
    "INVALID_INPUT",
    `inTransaction and onBuild need storage with transactions, which ${storage.kind} is not.`,
  );
}

/** Builds a view in its storage. */
export function viewTarget(parts: ViewParts): EventSink {
  const { rules, inTransaction, tables, storage, view, onBuild } = parts;
  let lastBuild: string | undefined;
  return {
    source: rules.source,
    types: new Set([...rules.on.keys(), ...inTransaction.keys()]),
    batchSize: BATCH_SIZE,
    checkpoints: tables.of,

    async prepare(registration, watch, wait) {
      const table = await tables.of(registration);
      if (await table.readCheckpoint(BUILD_CHECKPOINT, wait)) return;
      const { documents } = await table.list({ cursor: undefined, limit: 1 }, wait);
      if (documents.length > 0) {
        // Another partition may have prepared the build and begun meanwhile.
        if (await table.readCheckpoint(BUILD_CHECKPOINT, wait)) return;
        await rebuild(parts, registration, "its checkpoints", wait);
      }
      await checkCurrent(parts, registration, wait);
      // In storage that is not shared, a build that was not made here is another app's own copy.
      const wasReset = lastBuild !== undefined && lastBuild !== registration.build;
      if (storage.shared || wasReset) await storage.drop(view, registration.build, wait);
      const alongside =
        onBuild && (async (transaction: unknown) => void (await watch(onBuild(transaction), "onBuild")));
      // Of several partitions that get here, the guard lets one through, and the others wait for it.
      await table.commit(
        { partition: BUILD_CHECKPOINT, documents: [], checkpoint: encodeRecord({}), revision: 0, alongside },
        wait,
      );
    },

    openPartition(posting, wait) {
      lastBuild = posting.registration.build;
      return openWriter(parts, posting, wait);
    },
  };
}

async function openWriter(parts: ViewParts, posting: PartitionAssignment, wait: Wait): Promise<ViewWriter> {
  const { rules, inTransaction, tables, view, registry, maySkip } = parts;
  const { registration, partition, checkpoint, isNew } = posting;
  const { commits, logger, bucket } = registry.parts;
  const name = nameOf(view);
  const table = await tables.of(registration);

  const irregular = new IrregularEvents(bucket, name, registration, partition);
  const confirm = async (): Promise<void> => {
    const stored = await table.readCheckpoint(partition, wait);
    if (!isDeepStrictEqual(checkpointFrom(stored, registration, name), checkpoint)) throw new Superseded();
  };
  const retriedCount = await irregular.removeAfter(checkpoint.position, confirm, wait);
  if ((checkpoint.retriedCount ?? retriedCount) < retriedCount) {
    await confirm();
    await rebuild(parts, registration, "a dead letter that was retried", wait);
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
    eraseCopies: (within) => eraseCopies(parts, registration, partition, within),
  };
  return new ViewWriter(parts, {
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
    rebuild: (lost, within) => rebuild(parts, registration, lost, within),
  });
}

/** Should this build be out of date itself, it must not take the newer one with it when earlier builds go. */
async function checkCurrent({ registry, view }: ViewParts, { build }: Registration, wait: Wait): Promise<void> {
  if ((await registry.read(nameOf(view), wait)).build !== build) throw new Superseded();
}

/** Deletes builds that nothing will read again, and warns of other versions that nothing will erase from. */
async function eraseCopies(parts: ViewParts, registration: Registration, partition: number, wait: Wait): Promise<void> {
  const { storage, view, registry } = parts;
  const { leases, logger } = registry.parts;
  if (!storage.shared || partition > 0) return;
  await checkCurrent(parts, registration, wait);
  await storage.drop(view, registration.build, wait);
  const names = await registry.names(wait);
  // A version whose record was lost with the checkpoints bucket is out of reach of `dropVersion`.
  for (let version = Math.max(1, view.version - EARLIER_VERSIONS); version < view.version; version++) {
    if (!names.includes(nameOf({ ...view, version }))) await storage.drop({ ...view, version }, undefined, wait);
  }
  for (const name of names) {
    if (!name.startsWith(`${view.name}@`) || name === nameOf(view) || leases.members(roleOf(name)).length > 0) continue;
    const message = `A person was forgotten, but no process runs ${name}, so its documents may still hold their data. Run it, or delete it with dropVersion.`;
    logger.warn(message, { subscription: name });
  }
}

/** Starts a new build, as a reset does, because storage has lost a part of this one that no checkpoint accounts for. */
async function rebuild(
  { registry, view }: ViewParts,
  { build }: Registration,
  lost: string,
  wait: Wait,
): Promise<never> {
  const { logger, bucket } = registry.parts;
  const name = nameOf(view);
  const before = await registry.change(name, wait, (latest) => (latest.build === build ? { build: randomUUID() } : {}));
  if (before.build === build) {
    logger.warn(`The storage of ${name} has lost ${lost}, so the view is built again.`, { subscription: name });
    // The new build stops this partition, which must not cut this short.
    await bucket.clear([...buildsKey(name), build], { timeoutMs: wait.timeoutMs });
  }
  throw new Superseded();
}
