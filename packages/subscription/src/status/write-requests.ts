import type { Position } from "@contrail-es/event";
import type { Registration } from "../registry/records.js";
import type { Registry } from "../registry/registry.js";
import type { ReportStore } from "./report-store.js";

const LOOK_EVERY_MS = 200;

/** Asks a view that is far behind, in whichever process, to write the documents that it holds in memory. */
export class WriteRequests {
  /** For each partition, the earliest position that callers have waited for since the last look. */
  readonly #wanted = new Map<number, Position>();
  /** For each partition, the report that led to the last request. A report stays the same during a long write. */
  readonly #askedFor = new Map<number, string>();
  #nextLookAt = 0;

  constructor(
    private readonly name: string,
    private readonly registry: Pick<Registry, "announceRequest">,
    private readonly reports: Pick<ReportStore, "read">,
    private readonly timeoutMs: number,
  ) {}

  /** Is called again and again while someone waits for these partitions to store `position`. */
  want({ kind, build }: Registration, partitions: readonly number[], position: Position): void {
    if (kind !== "view") return;
    for (const partition of partitions)
      if (position <= (this.#wanted.get(partition) ?? position)) this.#wanted.set(partition, position);
    if (performance.now() < this.#nextLookAt) return;
    this.#nextLookAt = Infinity;
    // A view also writes unasked, so a request that fails only makes the wait longer.
    void this.#look(build)
      .catch(() => {})
      .then(() => {
        this.#nextLookAt = performance.now() + LOOK_EVERY_MS;
      });
  }

  async #look(build: string): Promise<void> {
    const wait = { timeoutMs: this.timeoutMs };
    const wanted = [...this.#wanted];
    this.#wanted.clear();
    for (const [partition, position] of wanted) {
      const report = await this.reports.read(this.name, build, partition, wait);
      if (!report?.heldThrough || position > report.heldThrough || position <= report.position) continue;
      const asked = `${build} ${report.heldThrough}`;
      if (this.#askedFor.get(partition) === asked) continue;
      await this.registry.announceRequest(this.name, wait);
      this.#askedFor.set(partition, asked);
      // One request reaches every partition.
      return;
    }
  }
}
