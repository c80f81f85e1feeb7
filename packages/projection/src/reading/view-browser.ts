import type { FollowTable, KeyValue, Log, Position, ViewFilter, ViewName, ViewTable } from "@contrail-es/event";
import { decodeCursor, encodeCursor, filterFrom, type Order, orderFrom, placeOf } from "@contrail-es/query";
import { ContrailError, formatValue, type Wait } from "@contrail-es/runtime";
import { isBoundToKeyStore } from "@contrail-es/store";
import { decodeRegistration, REGISTRATIONS, type Registration, registrationKey } from "@contrail-es/subscription";
import { openDocument } from "../storage/document.js";
import { scanCount, scanFirst } from "./scan-documents.js";

const MAX_DOCUMENTS_PER_SCAN = 50_000;
// A scan keeps this many more than it needs, so that documents which change meanwhile seldom cost a second scan.
const SPARE_DOCUMENTS = 50;

/** The part of a view's table that only reads. */
type TableReader = Pick<ViewTable, "read"> & { readonly follow: FollowTable };

/** What a `ViewBrowser` reads, and what it may show. */
export interface ViewBrowserOptions {
  readonly namespace: string;
  readonly log: Log;
  readonly registrations: KeyValue;
  /** Opens a build of a view in the default storage, without writing to it. */
  readBuild(view: ViewName, build: string): TableReader;
  /** Without it, no view is read if the log has personal fields. No record says for sure which views hold them. */
  readonly showPersonal: boolean;
}

/** A document, and the position of the last event that was applied to it. */
export interface BrowsedDocument {
  readonly key: string;
  readonly value: unknown;
  readonly position: Position;
}

/** Which documents to list, and in what order. */
export interface DocumentSelection {
  readonly filter: ViewFilter;
  readonly order: Order;
}

/** Checks conditions that must all hold, and the parts of an order, the most important first. */
export function selectionFrom(wheres: readonly unknown[], orderBys: readonly unknown[]): DocumentSelection {
  return {
    filter: { op: "and", filters: wheres.map((where) => filterFrom(where)) },
    order: orderBys.flatMap((orderBy) => orderFrom(orderBy)),
  };
}

/** Reads the documents of views without their definitions. It writes nothing, and keeps nothing between calls. */
export class ViewBrowser {
  constructor(private readonly options: ViewBrowserOptions) {}

  /** The full name, as in `courses@2`, of the view that `wanted` names with or without its version. */
  async find(wanted: string, wait: Wait): Promise<string> {
    const names = (await this.options.registrations.keys(REGISTRATIONS, wait)).map((key) => key[1] as string).sort();
    const views = names.filter((name) => name.includes("@"));
    const found = views.filter((name) => name === wanted || withoutVersion(name) === wanted);
    if (found.length === 1) return found[0] as string;
    if (found.length > 1) throw refusal(`The view ${wanted} has several versions. Name one: ${found.join(", ")}.`);
    const problem = names.includes(wanted)
      ? `${wanted} is a subscription or a workflow, and only views have documents.`
      : `There is no view ${formatValue(wanted)} in NATS. A view that is kept in memory can be read only in its own process, with view.query.`;
    throw refusal(`${problem} The views are: ${views.join(", ") || "none"}.`);
  }

  /** One document of the view with this full name. */
  async get(name: string, key: string, wait: Wait): Promise<BrowsedDocument | undefined> {
    const { read, checkAgain } = await this.#open(name, wait);
    const [stored] = await read([key], wait);
    await checkAgain();
    return stored?.json === undefined ? undefined : openDocument(stored);
  }

  async count(name: string, filter: ViewFilter, wait: Wait): Promise<number> {
    const { follow, checkAgain } = await this.#open(name, wait);
    const count = await scanCount(follow, filter, wait);
    await checkAgain();
    return count;
  }

  /**
   * The documents in order, in batches that each take one scan of the view. If `limit` leaves any out, the last batch
   * has a cursor, which is the same as `query` would give.
   */
  async *list(
    name: string,
    { filter, order }: DocumentSelection,
    { limit = Infinity, cursor }: { readonly limit?: number | undefined; readonly cursor?: string | undefined },
    wait: Wait,
  ): AsyncGenerator<{ documents: BrowsedDocument[]; cursor?: string }> {
    const scope = `${this.options.namespace} ${name}`;
    let startAfter = cursor === undefined ? undefined : decodeCursor(scope, order, cursor);
    const { follow, checkAgain } = await this.#open(name, wait);
    for (let left = limit; ; ) {
      const most = Math.min(left + SPARE_DOCUMENTS, MAX_DOCUMENTS_PER_SCAN);
      const { documents, next } = await scanFirst(follow, { filter, order, startAfter, limit: most }, wait);
      await checkAgain();
      const last = documents[left - 1];
      if (last && (next || documents.length > left)) {
        yield { documents: documents.slice(0, left), cursor: encodeCursor(scope, order, placeOf(last, order)) };
        return;
      }
      yield { documents };
      if (!next) return;
      left -= documents.length;
      startAfter = next;
    }
  }

  async #open(name: string, wait: Wait): Promise<TableReader & { checkAgain(): Promise<void> }> {
    const { storage, version, build } = await this.#registration(name, wait);
    if (storage !== "kv") {
      const [place, advice] =
        storage === "postgres" ? ["PostgreSQL", ", or with SQL"] : [`the storage ${formatValue(storage)}`, ""];
      throw refusal(
        `${name} is kept in ${place}, and only views in NATS can be browsed. Read it with view.query in your app${advice}.`,
      );
    }
    const table = this.options.readBuild(
      { namespace: this.options.namespace, name: withoutVersion(name), version },
      build,
    );
    const checkNotPersonal = async (): Promise<void> => {
      if (this.options.showPersonal || !(await isBoundToKeyStore(this.options.log, wait))) return;
      throw refusal(
        `This namespace has personal fields, which the documents of ${name} may hold unencrypted. To see them, run the command with --show-personal.`,
      );
    };
    // A reader is not told if a reset deletes the documents, or if the first personal field gets into them.
    const checkAgain = async (): Promise<void> => {
      await checkNotPersonal();
      if ((await this.#registration(name, wait)).build === build) return;
      throw new ContrailError("UNAVAILABLE", `${name} was reset while it was read. Try again.`);
    };
    await checkNotPersonal();
    return { ...table, checkAgain };
  }

  async #registration(name: string, wait: Wait): Promise<Registration> {
    const entry = await this.options.registrations.get(registrationKey(name), wait);
    if (!entry) throw refusal(`The view ${name} has been dropped.`);
    return decodeRegistration(entry.value);
  }
}

function withoutVersion(name: string): string {
  return name.slice(0, name.lastIndexOf("@"));
}

function refusal(message: string): ContrailError {
  return new ContrailError("INVALID_INPUT", message);
}
