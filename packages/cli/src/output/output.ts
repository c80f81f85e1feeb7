import type { Writable } from "node:stream";
import { abortError, type Logger, withTimeout } from "@contrail-es/runtime";
import { printable, safeJson } from "./escape.js";
import { type Cell, Table } from "./table.js";

/** Results go to standard output and all else to standard error. Whatever passes through here is escaped. */
export class Output {
  readonly logger: Logger = {
    debug() {},
    info() {},
    warn: (message) => this.note(`contrail: ${message}`),
    error: (message) => this.note(`contrail: ${message}`),
  };

  constructor(
    readonly stdout: Writable,
    readonly stderr: Writable,
    private readonly signal: AbortSignal,
  ) {}

  /** Resolves once the lines are written, so a slow reader slows the command and nothing piles up. */
  async lines(lines: readonly string[]): Promise<void> {
    if (lines.length === 0) return;
    const text = `${lines.map(printable).join("\n")}\n`;
    const written = new Promise<void>((resolve, reject) => {
      this.stdout.write(text, (error) => (error ? reject(error) : resolve()));
    });
    await withTimeout(written, { timeoutMs: Infinity, signal: this.signal }, () => abortError(this.signal));
  }

  /** One line of JSON. */
  json(value: unknown): Promise<void> {
    return this.jsonLines([value]);
  }

  /** Each value as one line of JSON. */
  jsonLines(values: readonly unknown[]): Promise<void> {
    return this.lines(values.map(safeJson));
  }

  /** A whole table, or the sentence `empty` if it has no rows. */
  table(headings: readonly string[], rows: readonly (readonly Cell[])[], empty: string): Promise<void> {
    return this.lines(rows.length === 0 ? [empty] : new Table(headings).lines(rows));
  }

  /** A line for the person at the terminal, which is no part of the result. */
  note(text: string): void {
    this.stderr.write(`${printable(text)}\n`);
  }
}
