import { getHeapStatistics } from "node:v8";
import { followOf } from "@contrail-es/event";
import type { Index } from "@contrail-es/query";
import { ContrailError, isOutage, type Wait } from "@contrail-es/runtime";
import type { Registration, Registry } from "@contrail-es/subscription";
import type { CurrentTable } from "../storage/current-table.js";
import { ViewCopy } from "./copy/view-copy.js";
import { LiveQueries } from "./live/live-queries.js";
import type { QuerySource } from "./query-source.js";
import { StorageSource } from "./storage-source.js";

// A copy that was too large, or met a damaged document, would most likely fail again, and each try reads the whole view.
const RETRY_FAILED_COPY_MS = 10_000;

/** What the sources of a view's queries are made with. */
export interface QuerySourcesOptions {
  readonly name: string;
  readonly indexes: readonly Index[];
  readonly maxCopyBytes: number | undefined;
  readonly timeoutMs: number;
}

/** Keeps the source that answers the queries of a view's current build. Nothing is made before the first query. */
export class QuerySources {
  readonly liveQueries = new LiveQueries(() => this.#current?.source.stopReporting());
  #current: { readonly build: string; readonly source: QuerySource } | undefined;
  #failed: { readonly build: string; readonly error: unknown; readonly at: number } | undefined;
  #stopListening: (() => void) | undefined;
  #hasEnded = false;

  constructor(
    private readonly options: QuerySourcesOptions,
    private readonly registry: Registry,
    private readonly currentTable: CurrentTable,
  ) {}

  /** The source for the build that this process knows to be the view's current one. It may end at any time. */
  current(wait: Wait): QuerySource | Promise<QuerySource> {
    const source = this.#current?.source;
    return source && !source.hasEnded ? source : this.#open(wait);
  }

  /** Frees the copy, and makes no other. */
  end(): void {
    this.#hasEnded = true;
    this.#stopListening?.();
    this.#drop();
  }

  async #open(wait: Wait): Promise<QuerySource> {
    const { name } = this.options;
    for (;;) {
      const registration = this.registry.known(name) ?? (await this.registry.read(name, wait));
      const table = await this.currentTable.of(registration);
      if (this.#current?.source.hasEnded) this.#drop();
      if (this.#current) return this.#current.source;
      if (this.registry.known(name)?.build !== registration.build) continue;
      this.#checkMayOpen(registration);
      const { maxCopyBytes: maxBytes = Math.floor(getHeapStatistics().heap_size_limit / 4) } = this.options;
      const shared = { ...this.options, registration, table, listener: this.#listener };
      const follow = followOf(table);
      const source = follow ? new ViewCopy({ ...shared, follow, maxBytes }) : new StorageSource(shared);
      this.#current = { build: registration.build, source };
      this.#stopListening ??= this.registry.onChange(() => {
        if (this.#current && this.registry.known(name)?.build !== this.#current.build) this.#drop();
      });
      return source;
    }
  }

  readonly #listener = {
    changed: this.liveQueries.changed.bind(this.liveQueries),
    changedAll: (): void => (this.#current?.source.hasEnded ? this.#drop() : this.liveQueries.changedAll()),
  };

  #checkMayOpen({ build }: Registration): void {
    const { name } = this.options;
    if (this.#hasEnded)
      throw new ContrailError("CLOSED", `${name} was stopped in this app. Call app.project again to query it.`);
    const failed = this.#failed;
    if (failed?.build === build && performance.now() - failed.at < RETRY_FAILED_COPY_MS) throw failed.error;
  }

  #drop(): void {
    if (!this.#current) return;
    const { build, source } = this.#current;
    this.#current = undefined;
    source.end();
    const { failure: error } = source;
    if (error !== undefined && !isOutage(error)) this.#failed = { build, error, at: performance.now() };
    this.liveQueries.changedAll();
  }
}
