import type { ViewTable } from "@contrail-es/event";
import {
  abortError,
  type CallRunner,
  ContrailError,
  checkInteger,
  checkOptions,
  Deadline,
  invalidInput,
  WAIT_OPTIONS,
  type Wait,
  type WaitOptions,
  waitFrom,
} from "@contrail-es/runtime";
import { checkpointFrom, type ProgressTracker, partitionOf, pollUntil, type Registry } from "@contrail-es/subscription";
import type { CurrentTable } from "../storage/current-table.js";
import { openDocument } from "../storage/document.js";
import type { Page, ViewChange, ViewListOptions, ViewReadOptions } from "../view.js";

/** Reads a view's documents. */
export class ViewReader {
  readonly #starting = new Set<Promise<unknown>>();
  readonly #watches = new Set<AbortController>();
  #ended = false;

  constructor(
    private readonly name: string,
    private readonly registry: Registry,
    private readonly progress: ProgressTracker,
    private readonly currentTable: CurrentTable,
    private readonly call: CallRunner,
    private readonly timeoutMs: number,
    private readonly closing: AbortSignal,
  ) {}

  get(key: string, options: ViewReadOptions = {}): Promise<unknown> {
    return this.call("get", options, ["after"], async (wait) => {
      if (typeof key !== "string") throw invalidInput("The key", "a string", key);
      const pick = (partitions: number): number => partitionOf(key, partitions);
      const [stored] = await this.#read(options, wait, (table) => table.read([key], wait), pick);
      return stored && openDocument(stored).value;
    });
  }

  list(options: ViewListOptions = {}): Promise<Page<unknown>> {
    return this.call("list", options, ["after", "limit", "cursor"], async (wait) => {
      const { limit = 1_000, cursor } = options;
      checkInteger("limit", limit, 1, 10_000);
      if (cursor !== undefined && typeof cursor !== "string")
        throw invalidInput("cursor", "the cursor of a page", cursor);
      const page = await this.#read(options, wait, (table) => table.list({ cursor, limit }, wait));
      return {
        documents: page.documents.map(openDocument).map(({ key, value }) => ({ key, value })),
        cursor: page.cursor,
      };
    });
  }

  watch(options: WaitOptions & { readonly existing?: boolean | undefined } = {}): AsyncIterable<ViewChange<unknown>> {
    const { registry, name } = this;
    checkOptions("watch", options, ["existing", ...WAIT_OPTIONS]);
    const { existing = false } = options;
    if (typeof existing !== "boolean") throw invalidInput("existing", "true or false", existing);
    const { timeoutMs, signal } = waitFrom(options, this.timeoutMs);
    const ending = new AbortController();
    if (this.#ended) ending.abort();
    const build = registry.known(name)?.build;
    const wait = { timeoutMs, signal: signal ? AbortSignal.any([signal, ending.signal]) : ending.signal };

    // It starts at the call, not at the first turn of the loop, so that the caller's next write is seen.
    const started = this.#read({}, wait, (table) => table.watch(existing, wait));
    const settled: Promise<unknown> = started.catch(() => {}).finally(() => this.#starting.delete(settled));
    this.#starting.add(settled);
    this.#watches.add(ending);
    const unwatch = registry.onChange(() => {
      if (registry.known(name)?.build !== build)
        ending.abort(new ContrailError("UNAVAILABLE", `${name} was reset. Watch it again.`));
    });
    ending.signal.addEventListener("abort", () => {
      unwatch();
      this.#watches.delete(ending);
    });

    const hasEnded = (): boolean => this.#ended;
    return (async function* () {
      try {
        for await (const documents of await started) {
          for (const stored of documents) {
            if (wait.signal.aborted) throw abortError(wait.signal);
            const { key, value, position } = openDocument(stored);
            yield { key, value, position };
          }
        }
      } catch (error) {
        if (!hasEnded()) throw error;
      } finally {
        ending.abort();
      }
    })();
  }

  readonly watchesStarted = (): Promise<unknown> => Promise.all(this.#starting);

  /** Ends the loops of all who watch. */
  end(): void {
    this.#ended = true;
    for (const watch of [...this.#watches]) watch.abort();
  }

  async #read<T>(
    { after }: ViewReadOptions,
    wait: Wait,
    read: (table: ViewTable<unknown>) => Promise<T>,
    pick?: (partitions: number) => number,
  ): Promise<T> {
    const { registry, name, progress, currentTable } = this;
    if (after === undefined)
      return read(await currentTable.of(registry.known(name) ?? (await registry.read(name, wait))));

    const deadline = new Deadline(wait);
    const late = `The storage of ${name} has lost position ${after}. The process that runs it will notice, and catch up.`;
    let result: T | undefined;
    await pollUntil(deadline, this.closing, late, async () => {
      const registration = await progress.waitFor(after, deadline, pick);
      const table = await currentTable.of(registration);
      // Progress is remembered, but a wipe, or a reset that is not yet heard of here, takes the documents away.
      const partitions = pick ? [pick(registration.partitions)] : [...Array(registration.partitions).keys()];
      const checkpoints = await Promise.all(partitions.map((partition) => table.readCheckpoint(partition, wait)));
      if (checkpoints.some((stored) => checkpointFrom(stored, registration, name).position < after)) return false;
      result = await read(table);
      return registry.known(name)?.build === registration.build;
    });
    return result as T;
  }
}
