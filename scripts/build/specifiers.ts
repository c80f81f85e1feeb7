import { parse } from "@babel/parser";

/** A module named by an import. `start` and `end` enclose it with its quotes. */
export interface Specifier {
  readonly name: string;
  readonly start: number;
  readonly end: number;
}

interface SyntaxNode {
  readonly type: string;
  readonly start: number;
  readonly end: number;
  readonly [field: string]: unknown;
}

/** For each kind of node that names a module, the field that holds the name. */
const moduleFields: Readonly<Record<string, string>> = {
  ImportDeclaration: "source",
  ImportExpression: "source",
  ExportAllDeclaration: "source",
  ExportNamedDeclaration: "source",
  TSImportType: "argument",
};

/** Every module that `code` names, in order: static, type-only or dynamic. The linter allows no other form. */
export function specifiersIn(file: string, code: string): Specifier[] {
  const found: Specifier[] = [];
  const visit = (value: unknown): void => {
    if (Array.isArray(value)) value.forEach(visit);
    if (!isNode(value)) return;
    const field = moduleFields[value.type];
    const literal = field && value[field];
    if (isNode(literal) && literal.type === "StringLiteral") {
      found.push({ name: literal.value as string, start: literal.start, end: literal.end });
    }
    Object.values(value).forEach(visit);
  };
  visit(syntaxOf(file, code));
  return found.sort((a, b) => a.start - b.start);
}

function syntaxOf(file: string, code: string): unknown {
  try {
    return parse(code, {
      sourceType: "module",
      createImportExpressions: true,
      attachComment: false,
      // Whether the code makes sense is for the compiler to say.
      errorRecovery: true,
      plugins: [["typescript", { dts: /\.d\.[cm]?ts$/.test(file) }]],
    }).program;
  } catch (cause) {
    throw new Error(`Cannot parse ${file}: ${String(cause)}`, { cause });
  }
}

function isNode(value: unknown): value is SyntaxNode {
  return typeof value === "object" && value !== null && "type" in value;
}
