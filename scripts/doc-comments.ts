import { parse } from "@babel/parser";
import { type Sample, samplesIn } from "./docs/samples.js";

/** The `@example` sections of one doc comment. */
export interface Examples {
  /** The name that the comment documents, if that is an exported function or constant. */
  readonly exported: string | undefined;
  /** One for each `ts` block, with the line numbers of the source file. */
  readonly samples: Sample[];
}

const EXPORTED_NAME = /^\s*export (?:async )?(?:function\*?|const) (\w+)/;

/** The examples in the doc comments of a source file. Throws on an `@example` with no `ts` block to check. */
export function examplesIn(file: string, code: string): Examples[] {
  if (!code.includes("@example")) return [];
  const { comments } = parse(code, { sourceType: "module", errorRecovery: true, plugins: ["typescript"] });
  return (comments ?? []).flatMap(({ type, value, loc, end }) => {
    const lines = value.split("\n").map((line) => line.replace(/^\s*\* ?/, ""));
    const first = lines.findIndex((line) => /(^|\s)@example\b/.test(line));
    if (type !== "CommentBlock" || first < 0) return [];
    const tagLine = (loc?.start.line ?? 1) + first;
    // The padding makes a line of this text the same line of the file.
    const samples = samplesIn(file, "\n".repeat(tagLine) + lines.slice(first + 1).join("\n"));
    if (samples.length === 0)
      throw new Error(`${file}:${tagLine}: an @example needs a ts block on the lines after it.`);
    return { exported: EXPORTED_NAME.exec(code.slice(end))?.[1], samples };
  });
}
