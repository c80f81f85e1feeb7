import type { Comparison } from "./measure.js";
import { median } from "./statistics.js";

const COLOURS: Readonly<Record<string, string>> = { contrail: "#0b63ce", raw: "#9aa5b1", emmett: "#e08a1e" };
const OTHER_COLOUR = "#8db8ec";
const [WIDTH, LEFT, LONGEST, BAR, TITLE] = [720, 110, 520, 16, 30];

/** The comparisons as an SVG of bars, each group scaled to its fastest. */
export function plot(comparisons: readonly Comparison[]): string {
  const shapes: string[] = [];
  let y = 0;
  const text = (x: number, content: string, more = ""): number =>
    shapes.push(`<text x="${x}" y="${y + 12}"${more}>${content}</text>`);
  for (const { title, measured } of comparisons) {
    y += TITLE - BAR;
    text(12, title, ' font-weight="bold"');
    y += BAR + 2;
    const rates = measured.map(({ samples }) => median(samples.map(({ perSecond }) => perSecond)));
    for (const [index, { name }] of measured.entries()) {
      const rate = rates[index] as number;
      const width = Math.max(1, Math.round((LONGEST * rate) / Math.max(...rates)));
      text(12, name);
      shapes.push(
        `<rect x="${LEFT}" y="${y + 1}" width="${width}" height="${BAR - 3}" fill="${COLOURS[name] ?? OTHER_COLOUR}"/>`,
      );
      text(LEFT + width + 6, `${rate.toLocaleString("en-US", { maximumSignificantDigits: 3 })}/s`);
      y += BAR;
    }
  }
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${y + BAR}" font-family="sans-serif" font-size="12">`,
    "<title>Operations per second of Contrail, the raw NATS client and Emmett, with fsync on a slow disk</title>",
    '<rect width="100%" height="100%" fill="white"/>',
    ...shapes,
    "</svg>\n",
  ].join("\n");
}
