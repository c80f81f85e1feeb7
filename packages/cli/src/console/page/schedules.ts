import type { ScheduleRow } from "../wire.js";
import { Actions } from "./actions.js";
import { keepDrawn } from "./api.js";
import { h, setChildren } from "./dom.js";
import { cells, count, notice, stateOf, table, timeOf } from "./parts.js";
import type { ScreenContext } from "./screen.js";

const HEADINGS = ["Name", "Cron", "State", "Next run", "Last run", "Current occurrence", "Action"];

function currentOf({ current, state }: ScheduleRow): HTMLElement {
  if (!current) return h("span", "dim", "–");
  const { id, dueAt, attempts, retryAt, error } = current;
  return h(
    "div",
    { class: "occurrence", title: id },
    h("div", {}, timeOf(dueAt), h("span", "dim", ` attempt ${count(attempts)}`)),
    error !== undefined && h("div", "error", h("bdi", {}, error)),
    retryAt !== undefined && state !== "paused" && h("div", "dim", "next at ", timeOf(retryAt)),
  );
}

function lineOf(row: ScheduleRow, actions: Actions): HTMLElement {
  const { name, cron, timeZone, missed, state, nextRunAt, lastRun, current } = row;
  const discard =
    current?.error !== undefined &&
    actions.button<{ discarded: boolean }>({
      label: "Discard",
      path: "discard-occurrence",
      query: { name, id: current.id },
      question: `Discard the occurrence of ${name} that was due at ${current.dueAt}? It will never be tried again.`,
      pending: "Discarding…",
      done: ({ discarded }) =>
        discarded ? ["good", "The occurrence is discarded."] : ["warn", "That occurrence was already done."],
    });
  const outcome = lastRun && h("div", lastRun.outcome === "discarded" ? "problem" : "dim", lastRun.outcome);
  return cells(
    h("b", { title: name }, h("bdi", {}, name)),
    h("div", { title: `${cron} (${timeZone}), missed: ${missed}` }, h("div", "mono", cron), h("div", "dim", timeZone)),
    stateOf(state),
    timeOf(nextRunAt),
    h("div", {}, timeOf(lastRun?.dueAt), outcome),
    currentOf(row),
    h("span", "buttons", actions.pauseOrResume("schedule", name, state === "paused"), discard),
  );
}

/** The schedules, with their next and last runs. */
export function schedules({ signal }: ScreenContext): HTMLElement[] {
  const actions = new Actions(signal);
  const box = h("div");
  const draw = (rows: ScheduleRow[]): void =>
    setChildren(
      box,
      rows.length > 0
        ? table("schedules", HEADINGS, h("tbody", {}, ...rows.map((row) => lineOf(row, actions))))
        : notice("No schedules", "They appear once a process calls app.schedule."),
    );
  void keepDrawn(box, { path: "schedules", query: new URLSearchParams(), signal, everyMs: 1_000, draw });
  const zone = h("span", "dim", `Times are in your own zone, ${Intl.DateTimeFormat().resolvedOptions().timeZone}`);
  return [h("section", "card", h("div", "tools", h("h2", {}, "Schedules"), zone, actions.outcome), box)];
}
