import type { EntryRow, InstanceDetail, StepRow } from "../wire.js";
import { Actions } from "./actions.js";
import { keepDrawn } from "./api.js";
import { h, setChildren } from "./dom.js";
import { card, count, json, notice, stateOf, timeOf } from "./parts.js";
import { addressOf, type ScreenContext } from "./screen.js";

const PAGE = 50;
const TONES: Readonly<Record<string, string>> = {
  "call-succeeded": "good",
  ended: "good",
  "attempt-failed": "warn",
  "attempt-interrupted": "warn",
  "outcome-stored": "warn",
  cancelled: "warn",
  "command-rejected": "bad",
  "call-failed": "bad",
};

function entryOf({ kind, text, at, value, hidden, aggregate, position }: EntryRow): HTMLElement {
  const href = position ? addressOf("event", { position }) : aggregate && addressOf("aggregate", aggregate);
  const sentence = h("bdi", {}, text);
  const details = [at && timeOf(at), value && json(value), hidden && h("span", "dim", `(${hidden})`)];
  const parts = [href ? h("a", { href }, sentence) : sentence, ...details.flatMap((one) => (one ? [" ", one] : []))];
  return h("div", `entry ${TONES[kind] ?? ""}`, ...parts);
}

function stepOf({ version, position, time, type, entries, problem }: StepRow): HTMLElement {
  const link = { class: "dim mono", href: addressOf("event", { position }), title: "Show the step as it is stored" };
  const body = problem ? [h("div", "entry", type), h("div", "problem", problem)] : entries.map(entryOf);
  const when = h("div", "line", h("a", link, `v${version}`), timeOf(time));
  return h("li", TONES[entries[0]?.kind ?? ""] ?? "", h("div", "entries", ...body), when);
}

function pendingOf({ pending, problem }: InstanceDetail): HTMLElement {
  if (pending.length === 0) return h("p", "plain dim", problem ?? "No timer, call or command is pending.");
  const items = pending.map(({ kind, name, text, at, id }) =>
    h(
      "li",
      {},
      h("div", "line", h("span", `tag ${kind === "timer" ? "c3" : "c4"}`, kind), h("b", {}, h("bdi", {}, name))),
      h("div", {}, h("bdi", {}, text), " ", at !== undefined && timeOf(at)),
      id !== undefined && h("code", { title: "The call's id, which is its idempotency key" }, id),
    ),
  );
  return h("ul", "pending", ...items);
}

function stateBlock({ state, personal, problem }: InstanceDetail): HTMLElement {
  if (personal) return h("p", "plain dim", "It has met personal data, so its state is not stored.");
  if (state === undefined) return h("p", "plain dim", problem ?? "It has no state.");
  return h("pre", {}, json(JSON.stringify(state, null, 2)));
}

/** One instance of a workflow: its steps, what it waits for, and its state. */
export function instance({ query, signal }: ScreenContext): HTMLElement[] {
  const [workflow, key] = [query.get("workflow") ?? "", query.get("key") ?? ""];
  const actions = new Actions(signal);
  const [status, controls, box] = [h("span"), h("span"), h("div")];
  const cancel = actions.button<{ cancelled: boolean }>({
    label: "Cancel instance",
    path: "cancel",
    query: { workflow, key },
    question: `Cancel ${workflow} ${key}? Its timers are dropped and its onCancel runs. This cannot be undone.`,
    pending: "Cancelling…",
    done: ({ cancelled }) => (cancelled ? ["good", "It is cancelled."] : ["warn", "It had already ended."]),
  });

  const draw = (detail: InstanceDetail): void => {
    const { version, steps } = detail;
    const [first, last] = [steps[0]?.version ?? 1, steps.at(-1)?.version ?? version];
    const page = (label: string, to: number): HTMLElement => {
      const href = addressOf("instance", to >= version ? { workflow, key } : { workflow, key, to: `${to}` });
      return h("a", { class: "button", href }, label);
    };
    const tools = h(
      "div",
      "tools",
      h("h2", {}, "Timeline"),
      h("span", "dim grow", `Steps ${first} to ${last} of ${count(version)}`),
      first > 1 && page("Earlier", first - 1),
      last < version && page("Later", last + PAGE),
    );
    setChildren(status, stateOf(detail.status ?? "unknown"));
    setChildren(controls, detail.status === "running" && cancel);
    const timeline = h("section", "card", tools, h("ol", "steps instance", ...steps.map(stepOf)));
    const side = h("div", "stack", card("Pending", pendingOf(detail)), card("State", stateBlock(detail)));
    setChildren(box, h("div", "split wide", timeline, side));
  };
  if (workflow && key) void keepDrawn(box, { path: "instance", query, signal, everyMs: 1_000, draw });
  else setChildren(box, notice("No instance is named", "Choose one under Workflows."));

  const back = h("a", { class: "browse", href: addressOf("workflows", { workflow }) }, h("bdi", {}, workflow));
  const title = h("h2", "large", back, " › ", h("bdi", {}, key));
  return [h("section", "card tools", title, status, h("span", "grow"), actions.outcome, controls), box];
}
