/** A line of a page, numbered from 1. */
export interface Line {
  readonly text: string;
  readonly number: number;
}

/** A fenced code block. `words` are those after its opening fence, the language first. */
export interface Block {
  readonly words: string[];
  readonly lines: Line[];
}

/** Splits a page into its fenced blocks and the lines outside them. */
export function splitPage(markdown: string): { blocks: Block[]; prose: Line[] } {
  const blocks: Block[] = [];
  const prose: Line[] = [];
  let fence: string | undefined;
  for (const [index, text] of markdown.split(/\r?\n/).entries()) {
    const [, marks, info = ""] = /^\s*(`{3,}|~{3,})([^`]*)$/.exec(text) ?? [];
    const line = { text, number: index + 1 };
    if (fence !== undefined) {
      if (marks?.startsWith(fence) && info.trim() === "") fence = undefined;
      else blocks.at(-1)?.lines.push(line);
    } else if (marks) {
      fence = marks;
      blocks.push({ words: info.trim().split(/\s+/), lines: [] });
    } else prose.push(line);
  }
  return { blocks, prose };
}
