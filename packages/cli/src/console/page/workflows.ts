import type { InstanceList, SubscriptionRow } from "../wire.js";
import { Actions } from "./actions.js";
import { keepDrawn } from "./api.js";
import { h, setChildren } from "./dom.js";
import { cells, count, field, notice, stateOf, table, timeOf } from "./parts.js";
import { addressOf, type ScreenContext } from "./screen.js";

const STATUSES = { All: undefined, Running: "running", Ended: "ended", Cancelled: "cancelled" };

function workflowLine({ name, state, lag, owner, lastError }: SubscriptionRow, actions: Actions): HTMLElement {
  const link = h("a", { class: "browse", href: addressOf("workflows", { workflow: name }) }, h("b", {}, name), " ›");
  const where = h("span", "dim mono", owner ?? "No process runs it");
  const button = actions.pauseOrResume("workflow", name, state === "paused");
  return cells(link, stateOf(state), count(lag), lastError ? h("span", "error", lastError) : where, button);
}

function instancesOf(workflow: string, { query, signal }: ScreenContext): HTMLElement {
  const status = query.get("status") ?? undefined;
  const address = (more: Readonly<Record<string, string | undefined>>): string => {
    const given = Object.entries(more).flatMap(([name, value]) => (value === undefined ? [] : [[name, value]]));
    return addressOf("workflows", new URLSearchParams([["workflow", workflow], ...given]));
  };
  const tabs = Object.entries(STATUSES).map(([label, one]) => {
    const current = one === status && { class: "button primary", "aria-current": "true" };
    return h("a", { class: "button", href: address({ status: one }), ...current }, label);
  });
  const key = field("key", "Open a key", query);
  key.required = true;
  const form = h("form", "tools", h("h2", {}, `Instances of ${workflow}`), ...tabs, h("search", {}, key));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    location.hash = addressOf("instance", { workflow, key: key.value });
  });

  const box = h("div");
  const draw = ({ rows, cursor }: InstanceList): void => {
    const lines = rows.map(({ key, label, status, version, updatedAt, nextTimer }) =>
      cells(
        h("a", { class: "event", href: addressOf("instance", { workflow, key }), title: label }, h("bdi", {}, label)),
        stateOf(status),
        count(version),
        timeOf(updatedAt),
        nextTimer ? h("span", "line", h("bdi", {}, nextTimer.name), timeOf(nextTimer.dueAt)) : h("span", "dim", "–"),
      ),
    );
    const first = query.has("cursor") && h("a", { class: "button", href: address({ status }) }, "First page");
    const next = cursor !== undefined && h("a", { class: "button", href: address({ status, cursor }) }, "Next page");
    setChildren(
      box,
      lines.length > 0
        ? table("instances", ["Key", "Status", "Steps", "Last step", "Next timer"], h("tbody", {}, ...lines))
        : notice(status ? `No ${status} instances` : "No instances", "An instance begins with its first event."),
      (first || next) && h("div", "tools pager", first, next),
    );
  };
  const wanted = new URLSearchParams(query);
  wanted.set("workflow", workflow);
  void keepDrawn(box, { path: "instances", query: wanted, signal, everyMs: 2_000, draw });
  return h("section", "card", form, box);
}

/** The workflows, and the instances of the one that is chosen, or else of the first. */
export function workflows(screen: ScreenContext): HTMLElement[] {
  const actions = new Actions(screen.signal);
  const [list, instances] = [h("div", {}, notice("Loading…")), h("div")];
  let shown = "";
  screen.onOverview(({ subscriptions }) => {
    const rows = subscriptions.filter(({ kind }) => kind === "workflow");
    const chosen = screen.query.get("workflow") ?? rows[0]?.name;
    if (chosen !== undefined && !instances.hasChildNodes()) setChildren(instances, instancesOf(chosen, screen));
    const text = JSON.stringify(rows);
    if (text === shown) return;
    shown = text;
    const body = h("tbody", {}, ...rows.map((row) => workflowLine(row, actions)));
    setChildren(
      list,
      rows.length > 0
        ? table("workflows", ["Name", "State", "Lag", "Process or last error", "Action"], body)
        : notice("No workflows", "They appear once a process starts one."),
    );
  });
  const letters = h("a", { class: "browse", href: addressOf("subscriptions") }, "Dead letters ›");
  const tools = h("div", "tools", h("h2", {}, "Workflows"), actions.outcome, h("span", "grow"), letters);
  return [h("section", "card", tools, list), instances];
}
