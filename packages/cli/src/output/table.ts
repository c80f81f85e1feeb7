import { printable } from "./escape.js";

/** What a table holds. Numbers are grouped and set to the right. */
export type Cell = string | number | undefined;

/** A count, for people. */
export function count(value: number): string {
  return value.toLocaleString("en-US");
}

/** A count and its noun, as in "1 event" and "2 events". */
export function counted(value: number, noun: string): string {
  return `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
}

/** A number of bytes, for people. */
export function size(bytes: number): string {
  const units = ["B", "KiB", "MiB", "GiB", "TiB"];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${(bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${units[power]}`;
}

/** Lays out rows as they come. Columns only widen, so a long table needs no memory of its rows. */
export class Table {
  readonly #widths: number[];
  #begun = false;

  constructor(private readonly headings: readonly string[]) {
    this.#widths = headings.map((heading) => heading.length);
  }

  /** The lines for more rows, after the headings if these are the first. */
  lines(rows: readonly (readonly Cell[])[]): string[] {
    const [first] = rows;
    if (!first) return [];
    const texts = rows.map((row) =>
      row.map((cell) => (typeof cell === "number" ? count(cell) : printable(String(cell ?? "-")))),
    );
    for (const row of texts) {
      for (const [column, text] of row.entries()) this.#widths[column] = Math.max(this.#width(column), text.length);
    }
    if (!this.#begun) texts.unshift([...this.headings]);
    this.#begun = true;
    const pad = (text: string, column: number): string => {
      if (typeof first[column] === "number") return text.padStart(this.#width(column));
      return column === first.length - 1 ? text : text.padEnd(this.#width(column));
    };
    return texts.map((row) => row.map(pad).join("  "));
  }

  #width(column: number): number {
    return this.#widths[column] ?? 0;
  }
}
