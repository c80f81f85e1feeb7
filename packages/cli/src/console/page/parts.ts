import type { EventRow } from "../wire.js";
import { type Child, h } from "./dom.js";
import { addressOf } from "./screen.js";

const COLOURS = 8;
const WORKFLOW_PREFIX = "$workflow:";
const TONES: Readonly<Record<string, string>> = {
  running: "good",
  blocked: "bad",
  stuck: "bad",
  paused: "warn",
  cancelled: "warn",
};
const CLOCK = new Intl.DateTimeFormat("en-GB", {
  hour: "2-digit",
  minute: "2-digit",
  second: "2-digit",
  fractionalSecondDigits: 3,
});

/** In order of first sight: a hash would often give two of a few types the same colour. */
const typeColours = new Map<string, number>();

/** A number with its thousands apart. */
export function count(value: number): string {
  return value.toLocaleString("en", { maximumFractionDigits: value < 10 ? 1 : 0 });
}

/** The class of the nth colour. */
export function colour(index: number): string {
  return `c${index % COLOURS}`;
}

/** A state or status, in its colour. */
export function stateOf(state: string): HTMLElement {
  return h("span", `state ${TONES[state] ?? ""}`, state);
}

/** A titled box. */
export function card(title: Child, ...children: Child[]): HTMLElement {
  return h("section", "card", h("h2", "title", title), ...children);
}

/** What stands in for content that is absent or failed. */
export function notice(title: string, advice?: string, tone = ""): HTMLElement {
  return h("div", `notice ${tone}`, h("strong", {}, title), advice !== undefined && h("p", {}, advice));
}

/** A table. Its class sets the widths of the columns. */
export function table(kind: string, headings: readonly Child[], body: HTMLElement): HTMLElement {
  const head = h("thead", {}, h("tr", {}, ...headings.map((heading) => h("th", { scope: "col" }, heading))));
  return h("div", "scroll", h("table", kind, head, body));
}

/** A table row. */
export function cells(...children: Child[]): HTMLElement {
  return h("tr", {}, ...children.map((child) => h("td", {}, child)));
}

/** A labelled input. */
export function field(name: string, label: string, query: URLSearchParams): HTMLInputElement {
  const attributes = { name, placeholder: label, "aria-label": label, autocomplete: "off", spellcheck: "false" };
  return h("input", { ...attributes, value: query.get(name) ?? "" });
}

/** A local time, with its date unless that is today. */
export function timeOf(iso: string | undefined): HTMLElement {
  const date = new Date(iso ?? "");
  if (Number.isNaN(date.getTime())) return h("span", "dim", "–");
  const today = date.toDateString() === new Date().toDateString();
  const text = today ? CLOCK.format(date) : date.toLocaleString("sv").slice(0, -3);
  return h("time", { class: "dim mono", datetime: date.toISOString(), title: date.toISOString() }, text);
}

/** A link to the timeline of an aggregate, or of a workflow's instance. */
export function aggregateLink(of: Pick<EventRow, "aggregateType" | "aggregateId">): HTMLElement {
  const { aggregateType: type, aggregateId: id } = of;
  const index = typeColours.get(type) ?? typeColours.size;
  typeColours.set(type, index);
  const href = type.startsWith(WORKFLOW_PREFIX)
    ? addressOf("instance", { workflow: type.slice(WORKFLOW_PREFIX.length), key: id })
    : addressOf("aggregate", { type, id });
  const attributes = { class: "aggregate", href, title: `${type} ${id}` };
  return h("a", attributes, h("bdi", `tag ${colour(index)}`, type), " ", h("bdi", "mono", id));
}

/** A link to an event and its causes. */
export function eventLink({ position, type }: Pick<EventRow, "position" | "type">): HTMLElement {
  return h("a", { class: "event", href: addressOf("event", { position }), title: type }, h("bdi", {}, type));
}

/** JSON text, which may be cut short, with its keys and values told apart. */
export function json(text: string): HTMLElement {
  // An element for each token of a large event would stall the page.
  if (text.length > 50_000) return h("code", {}, text);
  const parts = text.split(/("(?:[^"\\]|\\.)*(?:":?|$)|-?\d[\d.e+-]*n?|true|false|null)/).map((part, index) => {
    if (index % 2 === 0) return part;
    return h("span", part.endsWith('":') ? "key" : part.startsWith('"') ? "string" : "number", part);
  });
  return h("code", {}, ...parts);
}

/** The start of an event's data, what happened in a step, or why there is none to show. */
export function previewOf({ preview, summary, problem }: EventRow): HTMLElement {
  if (summary) return h("bdi", { class: "summary", title: summary }, summary);
  return problem ? h("span", { class: "problem", title: problem }, problem) : json(preview);
}
