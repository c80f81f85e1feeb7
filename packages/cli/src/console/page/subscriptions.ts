import type { DeadLetterPage, DeadLetterRow, SubscriptionRow } from "../wire.js";
import { ask, keepDrawn } from "./api.js";
import { h, setChildren, setText } from "./dom.js";
import { aggregateLink, card, cells, count, eventLink, notice, table, timeOf } from "./parts.js";
import { plots } from "./plot.js";
import { addressOf, type ScreenContext } from "./screen.js";

const TONES: Readonly<Record<string, string>> = { running: "good", blocked: "bad", paused: "warn" };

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
      h("span", `state ${TONES[state] ?? ""}`, state),
      h("span", "line", h("progress", { max: worst, value: lag, "aria-hidden": "true" }), count(lag)),
      error ? h("span", "error", error) : h("span", "dim mono", owner ?? "No process runs it"),
    ),
  );
  return table("readers", ["Name", "Kind", "State", "Lag", "Process or error"], h("tbody", {}, ...lines));
}

/** How far behind each subscription and view is, and what they have parked. */
export function subscriptions({ query, signal, onOverview }: ScreenContext): HTMLElement[] {
  const [charts, list, parked] = [h("div", "plots"), h("div"), h("div")];
  const outcome = h("span", { role: "status" });
  const retrying = new Set<string>();

  async function retry(name: string, { id, eventType = "The commit" }: DeadLetterRow, key: string): Promise<void> {
    if (retrying.has(key)) return;
    retrying.add(key);
    const report = (tone: string, text: string): void => {
      outcome.className = `state ${tone}`;
      setText(outcome, text);
    };
    report("", `Retrying ${eventType}…`);
    try {
      const { handled } = await ask<{ handled: boolean }>("retry", new URLSearchParams({ name, id }), signal, "POST");
      report(handled ? "good" : "bad", handled ? `${eventType} was handled.` : `${eventType} failed again.`);
    } catch (error) {
      report("warn", (error as Error).message);
    } finally {
      retrying.delete(key);
    }
  }

  function lineOf(name: string, letter: DeadLetterRow): HTMLElement {
    const { position, eventType = "Unreadable commit", error, attempts, parkedAt } = letter;
    const key = `${letter.id} ${name}`;
    const button = h("button", { type: "button", "data-key": key }, "Retry");
    button.addEventListener("click", () => retry(name, letter, key));
    const event = eventLink({ position, type: eventType });
    return cells(timeOf(parkedAt), aggregateLink(letter), event, h("span", "error", error), count(attempts), button);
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
  const tools = h("div", "tools", h("h2", {}, "Dead letters"), all, outcome);
  return [charts, card("Subscriptions and views", list), h("section", "card", tools, parked)];
}
