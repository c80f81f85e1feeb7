import type { EventRow, TailBatch, Timeline } from "../wire.js";
import { keepDrawn } from "./api.js";
import { h, setChildren } from "./dom.js";
import { aggregateLink, card, count, eventLink, field, notice, previewOf, timeOf } from "./parts.js";
import { addressOf, type ScreenContext } from "./screen.js";

function step(row: EventRow): HTMLElement {
  const heading = h("div", "line", h("span", "dim mono", `v${row.version}`), eventLink(row), timeOf(row.time));
  return h("li", {}, heading, previewOf(row));
}

function timeline(type: string, id: string, { query, signal }: ScreenContext): HTMLElement {
  const box = h("section", "card");
  const draw = ({ version, rows, older }: Timeline): void => {
    if (version === 0) {
      setChildren(box, notice("This aggregate has no events", "The type and the id must match exactly."));
      return;
    }
    const newest = rows[0]?.version ?? version;
    const page = (label: string, to?: number): HTMLElement => {
      const href = addressOf("aggregate", to === undefined || to >= version ? { type, id } : { type, id, to: `${to}` });
      return h("a", { class: "button", href }, label);
    };
    const title = h("h2", {}, aggregateLink({ aggregateType: type, aggregateId: id }));
    const range = h("span", "dim grow", `Versions ${rows.at(-1)?.version} to ${newest} of ${count(version)}`);
    const newer = newest < version && page("Newer", newest + 50);
    setChildren(
      box,
      h("div", "tools", title, range, newer, older !== undefined && page("Older", older)),
      h("ol", "steps", ...rows.map(step)),
    );
  };
  void keepDrawn(box, { path: "timeline", query, signal, everyMs: 2_000, draw });
  return box;
}

function recent(signal: AbortSignal): HTMLElement {
  const list = h("div", {}, notice("Loading…"));
  const source = new EventSource("/api/tail");
  signal.addEventListener("abort", () => source.close());
  source.onerror = () => setChildren(list, notice("This cannot be shown", "The log cannot be read just now.", "bad"));
  source.onmessage = ({ data }) => {
    source.close();
    const rows = (JSON.parse(data) as TailBatch).rows.toReversed();
    const distinct = new Map(rows.map((row) => [JSON.stringify([row.aggregateType, row.aggregateId]), row]));
    const links = [...distinct.values()].slice(0, 60).map(aggregateLink);
    setChildren(
      list,
      links.length > 0 ? h("div", "links", ...links) : notice("No aggregates yet", "The log is empty."),
    );
  };
  return card("Recently changed", list);
}

/** One aggregate's events, or a way to choose one. */
export function aggregate(screen: ScreenContext): HTMLElement[] {
  const { query, signal } = screen;
  const [typeInput, idInput] = [field("type", "Aggregate type", query), field("id", "Aggregate id", query)];
  typeInput.required = idInput.required = true;
  const open = h("button", "primary", "Open");
  const form = h("form", "card tools", h("h2", {}, "Timeline"), h("search", {}, typeInput, idInput), open);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    location.hash = addressOf("aggregate", { type: typeInput.value, id: idInput.value });
  });
  const [type, id] = [query.get("type"), query.get("id")];
  return [form, type && id ? timeline(type, id, screen) : recent(signal)];
}
