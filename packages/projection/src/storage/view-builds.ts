import { randomUUID } from "node:crypto";
import type { KeyValue, ViewName, ViewStorage, ViewTable } from "@contrail-es/event";
import { encodeRecord, type Logger, type Wait } from "@contrail-es/runtime";
import { buildsKey, type Registration, type Registry, Superseded, type WatchCall } from "@contrail-es/subscription";
import { viewNameOf } from "./view-versions.js";

// No partition has this number. A checkpoint under it holds no position, and only records that a build is prepared.
const PREPARED_MARKER = 1_000_000;
// Storage cannot list the versions of a view, so an erasure looks for this many below its own.
const EARLIER_VERSIONS = 20;

/** Prepares, restarts and deletes the builds of one version of a view. Each reset makes a new build. */
export class ViewBuilds {
  readonly #name: string;

  constructor(
    private readonly view: ViewName,
    private readonly storage: ViewStorage<unknown>,
    private readonly registry: Registry,
    private readonly bucket: KeyValue,
    private readonly logger: Logger,
    private readonly onBuild: ((transaction: unknown) => unknown) | undefined,
  ) {
    this.#name = viewNameOf(view);
  }

  /** Deletes earlier builds and runs `onBuild`, once for each build. `wasReset` says that this app ran an earlier one. */
  async prepare(
    registration: Registration,
    table: ViewTable<unknown>,
    wasReset: boolean,
    watch: WatchCall,
    wait: Wait,
  ): Promise<void> {
    const { storage, view, onBuild } = this;
    if (await table.readCheckpoint(PREPARED_MARKER, wait)) return;
    const { documents } = await table.list({ cursor: undefined, limit: 1 }, wait);
    if (documents.length > 0) {
      // Another partition may have prepared the build and begun meanwhile.
      if (await table.readCheckpoint(PREPARED_MARKER, wait)) return;
      await this.restart(registration, "its checkpoints", wait);
    }
    await this.#checkCurrent(registration, wait);
    // In storage that is not shared, a build that was not made here is another app's own copy.
    if (storage.shared || wasReset) await storage.drop(view, registration.build, wait);
    const alongside = onBuild && (async (transaction: unknown) => void (await watch(onBuild(transaction), "onBuild")));
    // Of several partitions that get here, the guard lets one through, and the others wait for it.
    await table.commit(
      { partition: PREPARED_MARKER, documents: [], checkpoint: encodeRecord({}), revision: 0, alongside },
      wait,
    );
  }

  /** Starts a new build, as a reset does, because storage has `lost` a part of this one that no checkpoint accounts for. */
  async restart({ build }: Registration, lost: string, wait: Wait): Promise<never> {
    const { registry, bucket, logger } = this;
    const name = this.#name;
    const before = await registry.change(name, wait, (latest) =>
      latest.build === build ? { build: randomUUID() } : {},
    );
    if (before.build === build) {
      logger.warn(`The storage of ${name} has lost ${lost}, so the view is built again.`, { subscription: name });
      // The new build stops this partition and so aborts `wait.signal`, which must not cut the clean-up short.
      await bucket.clear([...buildsKey(name), build], { timeoutMs: wait.timeoutMs });
    }
    throw new Superseded();
  }

  /** After a person is forgotten: deletes builds that nothing will read, and warns of versions that nothing will erase from. */
  async eraseOthers(registration: Registration, wait: Wait): Promise<void> {
    const { storage, view, registry, logger } = this;
    if (!storage.shared) return;
    await this.#checkCurrent(registration, wait);
    await storage.drop(view, registration.build, wait);
    const names = await registry.names(wait);
    // A version whose record was lost with the checkpoints bucket is out of reach of `dropVersion`.
    for (let version = Math.max(1, view.version - EARLIER_VERSIONS); version < view.version; version++) {
      if (!names.includes(viewNameOf({ ...view, version }))) await storage.drop({ ...view, version }, undefined, wait);
    }
    for (const name of names) {
      if (!name.startsWith(`${view.name}@`) || name === this.#name || registry.runners(name).length > 0) continue;
      const message = `A person was forgotten, but no process runs ${name}, so its documents may still hold their data. Run it, or delete it with dropVersion.`;
      logger.warn(message, { subscription: name });
    }
  }

  /** `storage.drop` deletes every build but the one that it is given, so an outdated build must never get to call it. */
  async #checkCurrent({ build }: Registration, wait: Wait): Promise<void> {
    if ((await this.registry.read(this.#name, wait)).build !== build) throw new Superseded();
  }
}
