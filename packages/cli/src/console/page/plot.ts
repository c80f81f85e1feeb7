import type { Overview } from "../wire.js";
import { h, svg } from "./dom.js";
import { count } from "./parts.js";

const WIDTH = 600;
const HEIGHT = 100;
/** Samples further apart than this have an outage between them, which is left blank. */
const BREAK_MS = 3_500;

/** The least round number that is not below `value`. */
function ceiling(value: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(1, value)));
  return ([1, 2, 4, 6, 10].find((step) => step * unit >= value) ?? 10) * unit;
}

function plot(overview: Overview, measure: "rate" | "lag", title: string, unit: string): HTMLElement {
  const { samples, failure } = overview;
  // Ending at the last sample keeps the line from jittering at the right edge.
  const now = overview.failure ? overview.now : (samples.at(-1)?.at ?? overview.now);
  const seconds = Math.min(300, Math.max(1, Math.ceil((now - (samples[0]?.at ?? now)) / 30_000)) * 30);
  const shown = samples.filter(({ at }) => now - at <= seconds * 1_000);
  const peak = Math.max(0, ...shown.map((sample) => sample[measure]));
  const top = ceiling(peak);
  const runs: [x: number, y: number][][] = [];
  shown.forEach((sample, index) => {
    if (sample.at - (shown[index - 1]?.at ?? 0) > BREAK_MS) runs.push([]);
    runs.at(-1)?.push([WIDTH * (1 - (now - sample.at) / 1_000 / seconds), HEIGHT * (1 - sample[measure] / top)]);
  });
  const lines = runs.flatMap((run) => [
    svg("polygon", { points: `${run[0]?.[0]},${HEIGHT} ${run.join(" ")} ${run.at(-1)?.[0]},${HEIGHT}` }),
    svg("polyline", { points: run.join(" ") }),
  ]);
  const grid = [0, HEIGHT / 2, HEIGHT].map((y) => svg("line", { x1: 0, x2: WIDTH, y1: y, y2: y }));
  const label = `${title} over ${seconds} seconds, at most ${count(peak)} ${unit}`;
  const frame = { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", role: "img", "aria-label": label };
  const latest = failure ? undefined : shown.at(-1)?.[measure];
  return h(
    "section",
    `card plot ${measure}`,
    h("h2", {}, title),
    h("p", "figure", h("b", {}, latest === undefined ? "–" : count(latest)), ` ${unit}`),
    h("div", "axis up", h("span", {}, count(top)), h("span", {}, "0")),
    svg("svg", frame, ...grid, ...lines),
    h("div", "axis along", h("span", {}, `${seconds} s ago`), h("span", {}, "now")),
  );
}

/** The plots of throughput and lag. */
export function plots(overview: Overview): HTMLElement[] {
  return [plot(overview, "rate", "Throughput", "commits/s"), plot(overview, "lag", "Worst lag", "commits behind")];
}
