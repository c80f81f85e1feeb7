import type { DocumentCell, DocumentDetail, DocumentPage } from "../wire.js";
import { ask, keepDrawn } from "./api.js";
import { type Child, h, setChildren, setText } from "./dom.js";
import { cells, count, eventLink, field, json, notice, table } from "./parts.js";
import { addressOf, type ScreenContext } from "./screen.js";

type Changes = Readonly<Record<string, string | undefined>>;

/** This screen's address with some parts changed. An empty part is left out. */
function changed(query: URLSearchParams, changes: Changes): string {
  const next = new URLSearchParams(query);
  for (const [name, value] of Object.entries(changes)) {
    if (value) next.set(name, value);
    else next.delete(name);
  }
  return addressOf("documents", next);
}

/** Opens an address, even if it is the current one. */
function open(address: string): void {
  if (location.hash === address) dispatchEvent(new HashChangeEvent("hashchange"));
  else location.hash = address;
}

function form(submit: () => void, ...children: Child[]): HTMLElement {
  const element = h("form", "tools", ...children);
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    submit();
  });
  return element;
}

function cellOf({ kind, text }: DocumentCell): HTMLElement {
  if (kind === "value") return h("bdi", { title: text }, json(text));
  return kind === "date" ? h("time", { class: "mono date", datetime: text }, text) : h("i", "dim", text);
}

function heading({ label, field: name }: DocumentPage["columns"][number], query: URLSearchParams): Child {
  if (name === undefined) return h("bdi", {}, label);
  const order = query.get("order");
  const arrow = order === name ? " ↑" : order === `${name}:desc` ? " ↓" : "";
  const href = changed(query, { order: order === name ? `${name}:desc` : name, cursor: undefined });
  return h("a", { href, title: `Sort by ${label}` }, h("bdi", {}, label), arrow);
}

function list({ query, signal }: ScreenContext): HTMLElement {
  const [where, order] = [field("where", "Conditions", query), field("order", "Sort by", query)];
  where.placeholder = 'Conditions, such as {seats: {gt: 0}, created: {gte: Date("2026-01-31")}}';
  order.placeholder = "Sort by, such as created:desc";
  const filters = form(
    () => open(changed(query, { where: where.value.trim(), order: order.value.trim(), cursor: undefined })),
    where,
    order,
    h("button", "primary", "Apply"),
  );
  filters.classList.add("filters");

  const [box, total] = [h("div"), h("span", { class: "dim grow", role: "status" }, "Counting…")];
  const draw = ({ columns, otherFields, rows, cursor }: DocumentPage): void => {
    const lines = rows.map((row) => {
      // An address cannot hold half of a surrogate pair, but JSON can escape one.
      const href = changed(query, { key: JSON.stringify(row.key) });
      return cells(h("a", { class: "event mono", href }, h("bdi", {}, row.label)), ...row.cells.map(cellOf));
    });
    const headings = columns.length > 0 ? columns.map((column) => heading(column, query)) : ["Document"];
    const empty = query.has("where")
      ? notice("No documents match", "Names and text must match exactly, and a range only matches its own kind.")
      : notice(query.has("cursor") ? "No more documents" : "No documents yet");
    const link = (label: string, to?: string): Child =>
      h("a", { class: "button", href: changed(query, { cursor: to }) }, label);
    const pager = h(
      "div",
      "tools pager",
      total,
      otherFields > 0 && h("span", "dim", `Open a document for ${count(otherFields)} more of its fields`),
      query.has("cursor") && link("First page"),
      cursor !== undefined && link("Next page", cursor),
    );
    setChildren(
      box,
      pager,
      rows.length > 0 ? table("documents", ["Key", ...headings], h("tbody", {}, ...lines)) : empty,
    );
    ask<number>("count", query, signal).then(
      (found) =>
        setText(total, `${count(found)} ${query.has("where") ? "matching " : ""}document${found === 1 ? "" : "s"}`),
      (error: Error) => setText(total, `Could not count. ${error.message}`),
    );
  };
  // Each answer takes a scan of the whole view, so the list is read again only when the user asks.
  void keepDrawn(box, { path: "documents", query, signal, draw });
  return h("section", "card", filters, box);
}

function detail({ query, signal }: ScreenContext): HTMLElement {
  const box = h("div");
  const draw = ({ label, found }: DocumentDetail): void => {
    const title = h("h2", "grow", h("bdi", {}, label));
    const last = found && eventLink({ position: found.position, type: "Last event" });
    const back = h("a", { class: "button", href: changed(query, { key: undefined }) }, "Back to the list");
    setChildren(
      box,
      h("div", "tools", title, last, back),
      found ? h("pre", {}, json(found.text)) : notice("There is no such document", "The key must match exactly."),
    );
  };
  void keepDrawn(box, { path: "document", query, signal, everyMs: 2_000, draw });
  return h("section", "card", box);
}

/** The documents of one view, or one of them in full. */
export function documents(screen: ScreenContext): HTMLElement[] {
  const { query, onOverview } = screen;
  const view = query.get("view") ?? "";
  const [key, status] = [field("lookup", "Key", query), h("span", "dim")];
  const lookup = form(
    () => open(changed(query, { key: JSON.stringify(key.value) })),
    h("h2", {}, h("a", { class: "dim", href: addressOf("subscriptions") }, "Views"), " / ", h("bdi", {}, view)),
    status,
    h("search", {}, key),
    h("button", {}, "Look up"),
  );
  lookup.classList.add("card");
  onOverview(({ subscriptions }) => {
    const lag = subscriptions.find(({ name }) => name === view)?.lag ?? 0;
    setText(status, lag > 0 ? `${count(lag)} ${lag === 1 ? "commit" : "commits"} behind the log` : "");
  });
  return [lookup, query.has("key") ? detail(screen) : list(screen)];
}
