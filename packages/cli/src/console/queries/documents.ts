import type { BrowsedDocument, DocumentSelection, ViewBrowser } from "@contrail-es/app";
import { kindOf, type Wait } from "@contrail-es/runtime";
import { isForgotten } from "@contrail-es/store";
import { parseQuotedKey, parseSelection } from "../../arguments/selection.js";
import { cutOff, documentText, keyText } from "../../output/documents.js";
import type { DocumentCell, DocumentDetail, DocumentPage } from "../wire.js";

const PAGE = 50;
const COLUMNS = 8;
const CELL_LENGTH = 240;

/** A page of the query's `view`, by its `where`, `order` and `cursor`. */
export async function documentPage(views: ViewBrowser, query: URLSearchParams, wait: Wait): Promise<DocumentPage> {
  const selection = selectionOf(query);
  const view = await views.find(query.get("view") ?? "", wait);
  // A page of large documents takes several scans, and a document that changes between them can be in two.
  const found = new Map<string, BrowsedDocument>();
  let next: string | undefined;
  const range = { limit: PAGE, cursor: query.get("cursor") ?? undefined };
  for await (const { documents, cursor } of views.list(view, selection, range, wait)) {
    for (const document of documents) {
      found.delete(document.key);
      found.set(document.key, document);
    }
    next = cursor;
  }

  const values = [...found.values()].map(({ value }) => value);
  const names = values.every(hasFields) ? [...new Set(values.flatMap((value) => Object.keys(value)))] : [];
  const shown = names.slice(0, COLUMNS);
  const cellsOf = (value: unknown): DocumentCell[] =>
    hasFields(value) && shown.length > 0
      ? shown.map((name) => cellOf(Object.hasOwn(value, name) ? value[name] : undefined))
      : [cellOf(value)];
  return {
    // An order cannot name a field that has one of its own signs in it.
    columns: shown.map((name) => ({ label: labelOf(name), field: /^[^\s.,:]+$/.test(name) ? name : undefined })),
    otherFields: names.length - shown.length,
    rows: [...found.values()].map(({ key, value }) => ({ key, label: labelOf(key), cells: cellsOf(value) })),
    cursor: next,
  };
}

/** How many documents of the query's `view` match its `where`. */
export async function documentCount(views: ViewBrowser, query: URLSearchParams, wait: Wait): Promise<number> {
  const { filter } = selectionOf(query);
  return views.count(await views.find(query.get("view") ?? "", wait), filter, wait);
}

/** The document of the query's `view` under its `key`, which is a JSON string. */
export async function documentDetail(views: ViewBrowser, query: URLSearchParams, wait: Wait): Promise<DocumentDetail> {
  const key = parseQuotedKey(query.get("key") ?? "");
  const document = await views.get(await views.find(query.get("view") ?? "", wait), key, wait);
  const found = document && { text: documentText(document.value, ""), position: document.position };
  return { label: labelOf(key), found };
}

function selectionOf(query: URLSearchParams): DocumentSelection {
  return parseSelection(query.getAll("where"), query.getAll("order"));
}

function hasFields(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && kindOf(value) === "object" && !isForgotten(value);
}

function labelOf(key: string): string {
  return cutOff(keyText(key), CELL_LENGTH);
}

function cellOf(value: unknown): DocumentCell {
  if (value === undefined) return { kind: "missing", text: "–" };
  if (isForgotten(value)) return { kind: "missing", text: "Forgotten" };
  if (value instanceof Date) return { kind: "date", text: value.toISOString().replace(".000Z", "Z") };
  return { kind: "value", text: cutOff(documentText(value), CELL_LENGTH) };
}
