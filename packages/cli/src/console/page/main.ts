import type { Overview } from "../wire.js";
import { aggregate } from "./aggregate.js";
import { ask, delay } from "./api.js";
import { cluster } from "./cluster.js";
import { documents } from "./documents.js";
import { setChildren, setText } from "./dom.js";
import { event } from "./event.js";
import { instance } from "./instance.js";
import { live } from "./live.js";
import { notice } from "./parts.js";
import { schedules } from "./schedules.js";
import type { ScreenContext } from "./screen.js";
import { subscriptions } from "./subscriptions.js";
import { workflows } from "./workflows.js";

const SCREENS = new Map<string, (screen: ScreenContext) => HTMLElement[]>(
  Object.entries({ live, aggregate, event, subscriptions, documents, cluster, workflows, instance, schedules }),
);
/** The tab of each screen that has none of its own. */
const TABS = new Map(Object.entries({ documents: "subscriptions", instance: "workflows" }));

const part = (selector: string): HTMLElement => document.querySelector(selector) as HTMLElement;
let screen = new AbortController();
let overview: Overview | undefined;
let drawOverview: ((overview: Overview) => void) | undefined;

function navigate(): void {
  screen.abort();
  screen = new AbortController();
  drawOverview = undefined;
  const [name, ...search] = (location.hash.slice(1) || "live").split("?");
  for (const link of document.querySelectorAll<HTMLAnchorElement>("nav a")) {
    link.ariaCurrent = link.hash === `#${TABS.get(name ?? "") ?? name}` ? "page" : null;
  }
  const onOverview: ScreenContext["onOverview"] = (draw) => {
    drawOverview = draw;
    if (overview) draw(overview);
  };
  const content = SCREENS.get(name ?? "")?.({
    query: new URLSearchParams(search.join("?")),
    signal: screen.signal,
    onOverview,
  });
  setChildren(part("main"), ...(content ?? [notice("There is no such view", "Choose one above.")]));
}

function showLink(tone: string, label: string, explanation = ""): void {
  part("#link").className = `state ${tone}`;
  setText(part("#link"), label);
  setText(part("#banner"), explanation);
  part("#banner").hidden = explanation === "";
}

async function watch(): Promise<void> {
  for (; ; await delay(1_000)) {
    const before = overview;
    try {
      overview = await ask<Overview>("overview", new URLSearchParams(), AbortSignal.timeout(8_000));
    } catch {
      showLink("bad", "Reconnecting", "The console's server does not answer. This page carries on once it is back.");
      // The last figures must not pass for current ones.
      if (before) drawOverview?.({ ...before, failure: { code: "UNAVAILABLE", message: "" } });
      continue;
    }
    if (before && before.logId !== overview.logId) location.reload();
    const { namespace, failure } = overview;
    setText(part("#namespace"), namespace);
    document.title = `${namespace} · Contrail`;
    if (!failure) showLink("good", "Connected");
    else if (failure.code === "UNAVAILABLE" || failure.code === "TIMEOUT") {
      showLink("warn", "Waiting for NATS", `NATS does not answer, so this page is out of date. ${failure.message}`);
    } else showLink("bad", "Failing", failure.message);
    drawOverview?.(overview);
  }
}

addEventListener("hashchange", () => {
  navigate();
  part("main").focus({ preventScroll: true });
  scrollTo(0, 0);
});
addEventListener("keydown", (press) => {
  if (press.ctrlKey || press.metaKey || press.altKey) return;
  if (press.target instanceof HTMLInputElement && press.target.type !== "checkbox") {
    if (press.key === "Escape") press.target.blur();
  } else if (press.key === "/") {
    press.preventDefault();
    document.querySelector("input")?.focus();
  } else document.querySelector<HTMLElement>(`[aria-keyshortcuts="${CSS.escape(press.key)}"]`)?.click();
});
navigate();
void watch();
