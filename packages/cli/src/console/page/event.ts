import type { Chain, ChainStart, EventDetail, EventRow, TransactionEvents } from "../wire.js";
import { keepDrawn } from "./api.js";
import { h, setChildren } from "./dom.js";
import { aggregateLink, card, eventLink, json, notice, previewOf, timeOf } from "./parts.js";
import type { ScreenContext } from "./screen.js";

const STARTS: Record<ChainStart["kind"], string> = {
  nothing: "No earlier cause is recorded",
  command: "Command",
  unknown: "A message or command, or an event beyond the reach of the search",
  loop: "The causes run in a circle, back to",
  more: "The chain goes further back. Open its first event to follow it to",
};

function step(row: EventRow, attributes: Readonly<Record<string, string>> = {}, depth = 0): HTMLElement {
  const heading = h("div", "line", eventLink(row), timeOf(row.time));
  const item = h("li", attributes, heading, aggregateLink(row));
  item.style.setProperty("--depth", String(Math.min(depth, 8)));
  return item;
}

function chainOf(row: EventRow, { start, causes, effects, complete }: Chain): HTMLElement {
  return h(
    "ol",
    "steps chain",
    h("li", "outside", h("div", "dim", STARTS[start.kind]), "id" in start && h("code", {}, start.id)),
    ...causes.map((cause) => step(cause)),
    step(row, { "aria-current": "true" }),
    ...effects.map((effect, index) =>
      step(effect.row, effect.depth > (effects[index - 1]?.depth ?? 0) ? { class: "branch" } : {}, effect.depth),
    ),
    !complete && h("li", "outside dim", "The search ended here. There may be more effects."),
  );
}

function contentOf({ row, data, metadata, facts }: EventDetail): HTMLElement {
  const block = (value: unknown): HTMLElement => h("pre", {}, json(JSON.stringify(value, null, 2)));
  const list = Object.entries(facts).flatMap(([label, value]) => [h("dt", {}, label), h("dd", "mono", value)]);
  const version = h("span", "dim", `version ${row.version}`);
  return h(
    "section",
    "card",
    h("div", "tools", h("h2", "large", row.type), aggregateLink(row), version),
    row.summary !== undefined && h("p", "plain", previewOf(row)),
    h("dl", {}, ...list),
    h("h3", {}, "Data"),
    data === undefined ? notice(row.problem ?? "This event has no data.") : block(data),
    metadata !== undefined && h("h3", {}, "Metadata"),
    metadata !== undefined && block(metadata),
  );
}

function transactionCard(own: EventRow, { query, signal }: ScreenContext): HTMLElement {
  const box = h("div");
  const draw = ({ rows, complete }: TransactionEvents): void => {
    const items = rows.map((row) => step(row, row.position === own.position ? { "aria-current": "true" } : {}));
    const more = !complete && h("li", "outside dim", "It may have more events than are shown here.");
    const none = notice("It stored no events");
    setChildren(box, rows.length > 0 || more ? h("ol", "steps transaction", ...items, more) : none);
  };
  void keepDrawn(box, { path: "transaction", query, signal, draw });
  return card("Its transaction", box);
}

/** One event in full, with the others of its transaction, what led to it and what it led to. */
export function event(screen: ScreenContext): HTMLElement[] {
  const { query, signal } = screen;
  const box = h("div");
  const draw = (detail: EventDetail): void => {
    const steps = h("div");
    const transaction = detail.inTransaction && transactionCard(detail.row, screen);
    const side = h("div", "stack", transaction, card("Causes and effects", steps));
    setChildren(box, h("div", "split", contentOf(detail), side));
    void keepDrawn<Chain>(steps, {
      path: "chain",
      query,
      signal,
      draw: (chain) => setChildren(steps, chainOf(detail.row, chain)),
    });
  };
  void keepDrawn(box, { path: "event", query, signal, draw });
  return [box];
}
