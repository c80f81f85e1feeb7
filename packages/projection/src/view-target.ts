import { createHash } from "node:crypto";
import {
  ContrailError,
  checkFunction,
  encodeRecord,
  FORGOTTEN,
  headOf,
  type ViewName,
  type ViewStorage,
  type Wait,
} from "@contrail-es/event";
import { partitionOf } from "./assign.js";
import { Eraser } from "./eraser.js";
import { lettersKey } from "./keys.js";
import { keysOf, type ProjectionRules } from "./projection.js";
import type { Registration } from "./records.js";
import type { Registry } from "./registry.js";
import { isPersonal } from "./source.js";
import { nameOf, type Tables } from "./tables.js";
import { type Posting, Superseded, type Target } from "./target.js";
import { type Erasing, type ViewPlan, ViewWriter } from "./view-writer.js";

const BATCH_SIZE = 2_000;
// No partition has this number. Its checkpoint records that a build has been prepared.
const BUILD_CHECKPOINT = 1_000_000;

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
export function viewTarget(parts: ViewParts): Target {
  const { rules, inTransaction, tables, storage, view, registry, onBuild } = parts;
  const erases = isPersonal(rules.source, new Set(rules.on.keys()));
  let lastBuild: string | undefined;
  return {
    source: rules.source,
    types: new Set([...rules.on.keys(), ...inTransaction.keys()]),
    batchSize: BATCH_SIZE,
    erases,
    checkpoints: tables.of,

    async prepare(registration, wait) {
      const table = await tables.of(registration);
      if (await table.readCheckpoint(BUILD_CHECKPOINT, wait)) return;
      // Earlier builds go. Should this one be out of date itself, it must not take the newer one with it.
      if ((await registry.read(nameOf(view), wait)).build !== registration.build) throw new Superseded();
      // In storage that is not shared, a build that was not made here is another app's own copy.
      const wasReset = lastBuild !== undefined && lastBuild !== registration.build;
      if (storage.shared || wasReset) await storage.drop(view, registration.build, wait);
      const alongside = onBuild && (async (transaction: unknown) => void (await onBuild(transaction)));
      // Of several partitions that get here, the guard lets one through, and the others wait for it.
      await table.commit(
        { partition: BUILD_CHECKPOINT, documents: [], checkpoint: encodeRecord({}), revision: 0, alongside },
        wait,
      );
    },

    async partition(posting, wait) {
      const { registration, partition, isNew } = posting;
      lastBuild = registration.build;
      if (isNew) await forgetLetters(parts, registration, partition, wait);
      const erasing = erases ? await erasingFor(parts, posting, wait) : undefined;
      return new ViewWriter(parts, await tables.of(registration), partition, registration.partitions, isNew, erasing);
    },
  };
}

async function erasingFor(
  { registry, view, rules, maySkip }: ViewParts,
  { registration, partition, isNew }: Posting,
  wait: Wait,
): Promise<Erasing> {
  const { commits, logger, bucket } = registry.parts;
  const name = nameOf(view);
  const announced = isNew ? await commits.last(FORGOTTEN, wait) : undefined;
  commits.keyring?.heard(announced?.sequence ?? 0);
  const eraser = new Eraser({
    commits,
    logger,
    name,
    rules,
    maySkip,
    keysOf: (event) => keysOf(rules, event).filter((key) => partitionOf(key, registration.partitions) === partition),
    async parked(within) {
      const ids = (await bucket.keys(lettersKey(name, registration), within)).map((key) =>
        (key.at(-1) as string).split("."),
      );
      return new Set(ids.flatMap(([position, owner]) => (Number(owner) === partition ? (position ?? []) : [])));
    },
  });
  return { eraser, needlessThrough: headOf(announced).position };
}

/** After a wipe every event comes again in order, so to retry a letter from before would apply its event twice. */
async function forgetLetters(
  { registry, view, tables }: ViewParts,
  registration: Registration,
  partition: number,
  wait: Wait,
): Promise<void> {
  const { bucket } = registry.parts;
  const letters = await bucket.keys(lettersKey(nameOf(view), registration), wait);
  const own = letters.filter((key) => key.at(-1)?.endsWith(`.${partition}`));
  if (own.length === 0) return;
  const revision = await bucket.revision(wait);
  // If another process has begun meanwhile, the letters may be its own.
  if (await (await tables.of(registration)).readCheckpoint(partition, wait)) throw new Superseded();
  await Promise.all(own.map((key) => bucket.remove(key, revision, wait)));
}
