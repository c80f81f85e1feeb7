/**
 * Each commit lists the sequences of some earlier commits of its aggregate, so that a history is found by lookups and
 * not by a scan of the log. The n commits before it are split by the base-16 digits of n: 0x123 commits make one span
 * of 256, two of 16 and three of 1. There is one link per span, oldest first, naming the span's last commit. That
 * commit's own links then open up the rest of its span.
 */
const BASE = 16;

/** A run of an aggregate's commits, by their numbers from 1, and where the last of them is in the log. */
export interface Span {
  readonly first: number;
  readonly last: number;
  /** 0 if the link is missing. */
  readonly sequence: number;
}

/** What the links of the next commit are made from. */
export interface LinkedCommit {
  readonly number: number;
  readonly sequence: number;
  readonly links: readonly number[];
}

/** The links for the commit that follows `head`. */
export function linksAfter(head: LinkedCommit): number[] {
  if (head.number === 0) return [];
  const links = [...head.links, head.sequence];
  for (let covered = head.number; covered % BASE === 0; covered /= BASE) links.splice(-BASE, BASE - 1);
  return links;
}

/** The spans that a commit's links stand for, oldest first. */
export function spansOf({ number, links }: LinkedCommit): Span[] {
  const spans: Span[] = [];
  let size = 1;
  while (size * BASE < number) size *= BASE;
  for (let covered = 0; size >= 1; size /= BASE) {
    for (; covered + size < number; covered += size) {
      const link = links[spans.length];
      const sequence = Number.isSafeInteger(link) && (link as number) > 0 ? (link as number) : 0;
      spans.push({ first: covered + 1, last: covered + size, sequence });
    }
  }
  return spans;
}
