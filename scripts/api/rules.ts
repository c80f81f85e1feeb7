import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "@babel/parser";
import { filesIn } from "../files.js";

const DECLARED_NAME = /\b(?:class|const|enum|function|interface|namespace|type) (\w+)/;

/** The exports in an entry's report that have no doc comment, and the lines that hold the type `any`. */
export function flawsIn(report: string): string[] {
  const { code, program, renamed } = parseReport(report);
  const lines = code.split("\n");
  const undocumented = [...code.matchAll(/^\/\/ @.*\(undocumented\)\n(.*)/gm)]
    .map(([, declaration = ""]) => declaration)
    .filter((declaration) => declaration.startsWith("export ") || renamed.has(DECLARED_NAME.exec(declaration)?.[1]));
  return [
    ...undocumented.map((declaration) => `no doc comment on: ${declaration}`),
    ...linesWithAny(program).map((line) => `\`any\` in: ${lines[line - 1]?.trim()}`),
  ];
}

/** Types that only steer inference. Users name what they are part of: `AggregateSpec`, `Where` or `FieldName`. */
export const INFERENCE_HELPERS: readonly string[] = [
  "Caller",
  "CallerOf",
  "QueryArguments",
  "RunArguments",
  "DefinitionsOf",
  "InputAndOptions",
  "OrAnyRejection",
  "TypeOf",
  "DecideFor",
  "KeepLiterals",
  "KeepPartLiterals",
  "LiteralData",
  "PartData",
  "PersonalKeys",
  "KeepsLiterals",
  "Literals",
  "AllowedRejection",
  "Rejecting",
  "ReasonAndDetails",
  "WithLiterals",
  "JoinedRejections",
  "ReasonsWithDetails",
  "FieldType",
  "Leaf",
  "Operand",
  "UnknownNames",
  "UnknownFields",
  "WithKnownFields",
  "RequiredParts",
];

/** The types in these reports, by file name, that stand in a signature but that no entry exports. */
export function unexportedTypes(reports: ReadonlyMap<string, string>, helpers: readonly string[]): string[] {
  const declarations = [...reports].flatMap(([file, report]) => {
    const { code, program, renamed } = parseReport(report);
    return program.body.flatMap((statement) => {
      if (statement.type === "ImportDeclaration") return [];
      const source = code.slice(statement.start ?? 0, statement.end ?? 0);
      const name = DECLARED_NAME.exec(source)?.[1];
      if (name === undefined) return [];
      const isExported = source.startsWith("export ") || renamed.has(name);
      return { file, name, isExported, text: source.replace(/^export /, "") };
    });
  });
  // By text and not by name, since two packages may each have a type of one name.
  const exported = new Set(declarations.filter(({ isExported }) => isExported).map(({ text }) => text));
  const hidden = declarations.filter(({ text }) => !exported.has(text));
  return [
    ...hidden
      .filter(({ name }) => !helpers.includes(name))
      .map(({ file, name }) => `api/${file}: a signature names ${name}, which no entry exports.`),
    ...helpers
      .filter((helper) => !hidden.some(({ name }) => name === helper))
      .map((helper) => `${helper} is no longer a hidden helper. Remove it from scripts/api/rules.ts.`),
  ];
}

function parseReport(report: string): {
  code: string;
  program: ReturnType<typeof parse>["program"];
  renamed: Set<string | undefined>;
} {
  const code = /^```ts\n(.*)^```$/ms.exec(report)?.[1];
  if (code === undefined) throw new Error("The report holds no declarations.");
  const { program } = parse(code, { sourceType: "module", plugins: [["typescript", { dts: true }]] });
  // A name that is also a global's, such as `Node`, is declared under another and exported after.
  const renamed = new Set([...code.matchAll(/^export \{ (\w+)/gm)].map(([, name]) => name));
  return { code, program, renamed };
}

function linesWithAny(node: unknown): number[] {
  if (typeof node !== "object" || node === null) return [];
  const { type, loc } = node as { type?: string; loc: { start: { line: number } } };
  return type === "TSAnyKeyword" ? [loc.start.line] : Object.values(node).flatMap(linesWithAny);
}

/** How the files in `dir` differ from `reports`, with the first line that differs in each. */
export function differences(dir: string, reports: ReadonlyMap<string, string>): string[] {
  const kept = new Map(filesIn(dir).map((file) => [file, readFileSync(join(dir, file), "utf8")]));
  const found = [...new Set([...reports.keys(), ...kept.keys()])].flatMap((file) => {
    const [was, is] = [kept, reports].map((texts) => texts.get(file)?.split(/\r?\n/));
    if (!was) return `api/${file} is missing.`;
    if (!is) return `api/${file} reports on no entry.`;
    const at = (was.length > is.length ? was : is).findIndex((_, index) => was[index] !== is[index]);
    return at < 0 ? [] : `api/${file}:${at + 1} differs.\n  - ${was[at] ?? ""}\n  + ${is[at] ?? ""}`;
  });
  return found.length === 0 ? [] : [...found, "If the change is meant, run `pnpm api` and commit api/."];
}
