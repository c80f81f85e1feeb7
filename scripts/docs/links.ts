import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { splitPage } from "./markdown.js";

/** The relative links on `page` that lead to no file, or to no heading, as `page:line: link`. */
export function brokenLinks(root: string, page: string): string[] {
  const path = join(root, page);
  return splitPage(readFileSync(path, "utf8")).prose.flatMap(({ text, number }) =>
    linksIn(text)
      .filter((link) => !/^([a-z][a-z0-9+.-]*:|\/\/)/i.test(link) && !resolves(path, link))
      .map((link) => `${page}:${number}: ${link}`),
  );
}

function linksIn(text: string): string[] {
  const matches = text.replace(/`[^`]*`/g, "").matchAll(/(?:\]\(|^\[[^\]^]+\]:\s+)<?([^\s)>]+)/g);
  return [...matches].flatMap(([, link]) => link ?? []);
}

function resolves(from: string, link: string): boolean {
  const [file, anchor] = decodeURI(link).split("#");
  const target = file ? join(dirname(from), file) : from;
  if (!existsSync(target)) return false;
  return !anchor || !target.endsWith(".md") || anchorsIn(readFileSync(target, "utf8")).has(anchor);
}

/** The anchors that GitHub gives the headings of a page. */
function anchorsIn(markdown: string): Set<string> {
  const anchors = new Set<string>();
  for (const { text } of splitPage(markdown).prose) {
    const heading = /^#+\s+(.*\S)/.exec(text)?.[1];
    if (heading === undefined) continue;
    const slug = heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-");
    let anchor = slug;
    for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${slug}-${repeat}`;
    anchors.add(anchor);
  }
  return anchors;
}
