import type { ViewName, ViewStorage, ViewTable } from "@contrail-es/event";
import { Lazy } from "@contrail-es/runtime";
import type { Registration } from "@contrail-es/subscription";

/** The storage of a view's current build. */
export class CurrentTable {
  #open: { readonly build: string; readonly table: Lazy<ViewTable<unknown>> } | undefined;

  constructor(
    private readonly storage: ViewStorage<unknown>,
    private readonly view: ViewName,
    private readonly timeoutMs: number,
  ) {}

  readonly of = ({ build }: Registration): Promise<ViewTable<unknown>> => {
    const { storage, view, timeoutMs } = this;
    if (this.#open?.build !== build)
      this.#open = { build, table: new Lazy(() => storage.open(view, build, { timeoutMs })) };
    return this.#open.table.get();
  };
}
