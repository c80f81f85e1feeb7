import type { DeadLetterPage, DeadLetterRow, SubscriptionRow } from "../wire.js";
import { Actions } from "./actions.js";
import { keepDrawn } from "./api.js";
import { h, setChildren } from "./dom.js";
import { aggregateLink, card, cells, count, eventLink, notice, stateOf, table, timeOf } from "./parts.js";
import { plots } from "./plot.js";
import { addressOf, type ScreenContext } from "./screen.js";

function viewLink(view: string): HTMLElement {
  const attributes = { href: addressOf("documents", { view }), title: `Browse the documents of ${view}` };
  return h("a", { ...attributes, class: "browse" }, h("b", {}, view), " ›");
}

function subscriptionTable(subscriptionRows: readonly SubscriptionRow[]): HTMLElement {
  if (subscriptionRows.length === 0)
    return notice("No subscriptions or views", "They appear once a process starts one.");
  const worst = Math.max(10, ...subscriptionRows.map(({ lag }) => lag));
  const lines = subscriptionRows.map(({ name, kind, state, lag, partitions, owner, error }) =>
    cells(
      kind === "view" ? viewLink(name) : h("b", { title: name }, name),
      h("span", "dim", partitions > 1 ? `${kind} × ${partitions}` : kind),
      stateOf(state),
      h("span", "line", h("progress", { max: worst, value: lag, "aria-hidden": "true" }), count(lag)),
      error ? h("span", "error", error) : h("span", "dim mono", owner ?? "No process runs it"),
    ),
  );
  return table("readers", ["Name", "Kind", "State", "Lag", "Process or error"], h("tbody", {}, ...lines));
}

/** How far behind each subscription and view is, and what they have parked. */
export function subscriptions({ query, signal, onOverview }: ScreenContext): HTMLElement[] {
  const [charts, list, parked] = [h("div", "plots"), h("div"), h("div")];
  const actions = new Actions(signal);

  function lineOf(name: string, letter: DeadLetterRow): HTMLElement {
    const { id, position, eventType, error, attempts, parkedAt } = letter;
    const what = eventType ?? "The commit";
    const retry = actions.button<{ handled: boolean }>({
      label: "Retry",
      path: "retry",
      query: { name, id },
      pending: `Retrying ${what}…`,
      done: ({ handled }) => (handled ? ["good", `${what} was handled.`] : ["bad", `${what} failed again.`]),
    });
    const discard = actions.button({
      label: "Discard",
      path: "discard",
      query: { name, id },
      question: `Discard this dead letter? ${name} will never handle it. The event stays in the log.`,
      pending: `Discarding ${what}…`,
      done: () => ["good", `${what} is discarded.`],
    });
    const event = eventLink({ position, type: eventType ?? "Unreadable commit" });
    const buttons = h("span", "buttons", retry, discard);
    return cells(timeOf(parkedAt), aggregateLink(letter), event, h("span", "error", error), count(attempts), buttons);
  }

  function groupOf({ name, letters, more }: DeadLetterPage): HTMLElement {
    const next = addressOf("subscriptions", { name, after: letters.at(-1)?.id ?? "" });
    const body = h("tbody", {}, ...letters.map((letter) => lineOf(name, letter)));
    return h(
      "div",
      {},
      h("h3", "line", name, more && h("a", { class: "button", href: next }, "Later letters")),
      table("letters", ["Parked", "Aggregate", "Event", "Error", "Attempts", "Action"], body),
    );
  }

  const draw = (groups: DeadLetterPage[]): void => {
    const none = notice(
      query.has("after") ? "No later dead letters" : "No dead letters",
      "An event that a handler parks waits here for a retry.",
    );
    setChildren(parked, ...(groups.length > 0 ? groups.map(groupOf) : [none]));
  };
  void keepDrawn(parked, { path: "letters", query, signal, everyMs: 2_000, draw });
  let shown = "";
  onOverview((overview) => {
    setChildren(charts, ...plots(overview));
    const text = JSON.stringify(overview.subscriptions);
    if (text !== shown) setChildren(list, subscriptionTable(overview.subscriptions));
    shown = text;
  });

  const all = query.has("name") && h("a", { href: addressOf("subscriptions") }, "Show all");
  const tools = h("div", "tools", h("h2", {}, "Dead letters"), all, actions.outcome);
  return [charts, card("Subscriptions and views", list), h("section", "card", tools, parked)];
}
