import { setTimeout as sleep } from "node:timers/promises";
import { isContrailError, type Page, type View } from "contrail-es";
import { now, type ShownPage } from "./history.js";
import { QUERIES, type QueryName, type Standing } from "./standing.js";

export function shownPageOf({ documents, cursor }: Page<Standing>): ShownPage {
  return { documents, hasMore: cursor !== undefined };
}

/** One of an app's live queries. It is read for as long as the app runs, and each of its pages is recorded. */
export class LiveReader {
  #page: Page<Standing> | undefined;
  #awaited: { readonly id: string; readonly version: number; readonly onShown: () => void }[] = [];

  constructor(view: View<Standing>, query: QueryName, record: (line: object) => void) {
    void this.#read(view, query, record);
  }

  /** Calls back once a page shows a ledger at this version or a later one. */
  whenShown(id: string, version: number, onShown: () => void): void {
    this.#awaited.push({ id, version, onShown });
    this.#callBack();
  }

  async #read(view: View<Standing>, query: QueryName, record: (line: object) => void): Promise<void> {
    try {
      for await (const page of view.live(QUERIES[query].options)) {
        record({ query, ...shownPageOf(page), at: now() });
        this.#page = page;
        this.#callBack();
      }
      record({ query, ending: "it ended by itself" });
    } catch (error) {
      // Only the first page may fail in an outage.
      if (this.#page || !(isContrailError(error, "UNAVAILABLE") || isContrailError(error, "TIMEOUT")))
        return record({ query, ending: String(error) });
      void sleep(100).then(() => this.#read(view, query, record));
    }
  }

  #callBack(): void {
    const versions = new Map(this.#page?.documents.map(({ key, value }) => [key, value.version]));
    const shown = this.#awaited.filter(({ id, version }) => version <= (versions.get(id) ?? 0));
    this.#awaited = this.#awaited.filter((each) => !shown.includes(each));
    for (const { onShown } of shown) onShown();
  }
}
