import type { EventRow, TailBatch } from "../wire.js";
import { h, setChildren, setText } from "./dom.js";
import { aggregateLink, cells, count, eventLink, field, notice, previewOf, table, timeOf } from "./parts.js";
import { plots } from "./plot.js";
import { addressOf, type ScreenContext } from "./screen.js";

const ROWS = 200;
const FILTERS = { aggregate: "Aggregate type", id: "Aggregate id", type: "Event type", text: "Text in data" };

function lineOf(row: EventRow): HTMLElement {
  const version = h("span", "dim mono", String(row.version ?? ""));
  return cells(timeOf(row.time), aggregateLink(row), version, eventLink(row), previewOf(row));
}

/** The plots, and the newest events as they come. */
export function live({ query, signal, onOverview }: ScreenContext): HTMLElement[] {
  const inputs = Object.entries(FILTERS).map(([name, label]) => field(name, label, query));
  const steps = h("input", { type: "checkbox" });
  let wantsSteps = Boolean(query.get("steps"));
  const filters = (): URLSearchParams => {
    const given = inputs.filter(({ value }) => value).map(({ name, value }) => [name, value]);
    return new URLSearchParams(wantsSteps ? [...given, ["steps", "1"]] : given);
  };
  const pause = h("button", { type: "button", "aria-keyshortcuts": "p" }, "Pause");
  const total = h("span", "dim");
  const body = h("tbody");
  const empty = h("div", {}, notice("Loading…"));
  const charts = h("div", "plots");
  let source: EventSource | undefined;
  let timer: number | undefined;
  let after: string | undefined;
  let paused = false;

  function add({ rows, gap }: TailBatch): void {
    if (gap && after) body.prepend(h("tr", "gap", h("td", { colspan: 5 }, "Some events here are not shown")));
    body.prepend(...rows.map(lineOf).reverse());
    while (body.children.length > ROWS) body.lastElementChild?.remove();
    after = rows.at(-1)?.position ?? after;
    const nothing =
      filters().size > 0
        ? notice("No recent event matches", "New ones that do will appear here.")
        : notice("No events yet", "Run a command in this namespace, and its events will appear here.");
    setChildren(empty, after === undefined && nothing);
  }

  /** Drops the stream, and opens another from the last row unless nobody is watching. */
  function follow(delayMs = 0): void {
    source?.close();
    clearTimeout(timer);
    // A browser allows six connections to a server, so a hidden tab must not hold one.
    if (paused || signal.aborted || document.hidden) return;
    timer = setTimeout(() => {
      const wanted = filters();
      if (after) wanted.set("after", after);
      source = new EventSource(`/api/tail?${wanted}`);
      source.onmessage = ({ data }) => add(JSON.parse(data));
      source.onerror = () => follow(1_000);
    }, delayMs);
  }

  function setPaused(value: boolean): void {
    paused = value;
    setText(pause, paused ? "Resume" : "Pause");
    pause.classList.toggle("primary", paused);
    follow();
  }

  /** A filter on a type of aggregate or event finds steps in any case. */
  function drawSteps(): void {
    steps.disabled = filters().has("aggregate") || filters().has("type");
    steps.checked = wantsSteps || steps.disabled;
  }

  function onFilter(): void {
    drawSteps();
    history.replaceState(null, "", addressOf("live", filters()));
    after = undefined;
    setChildren(body);
    setChildren(empty, notice("Loading…"));
    setPaused(false);
    follow(200);
  }

  for (const input of inputs) input.addEventListener("input", onFilter);
  steps.addEventListener("change", () => {
    wantsSteps = steps.checked;
    onFilter();
  });
  drawSteps();
  pause.addEventListener("click", () => setPaused(!paused));
  // Rows must not slide away under someone who tabs through them.
  body.addEventListener("focusin", ({ target }) => (target as Element).matches(":focus-visible") && setPaused(true));
  document.addEventListener("visibilitychange", () => follow(), { signal });
  signal.addEventListener("abort", () => follow());
  follow();
  onOverview((overview) => {
    setChildren(charts, ...plots(overview));
    setText(total, `${count(overview.head)} ${overview.head === 1 ? "commit" : "commits"} in the log`);
  });

  const toggle = h("label", "toggle", steps, "Workflow steps");
  const tools = h("div", "tools", h("h2", {}, "Live tail"), total, h("search", {}, ...inputs), toggle, pause);
  const list = table("tail", ["Time", "Aggregate", "Version", "Event", "Data"], body);
  return [charts, h("section", "card", tools, list, empty)];
}
