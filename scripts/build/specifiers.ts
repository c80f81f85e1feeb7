import { parse } from "@babel/parser";

/** A module named by an import. `start` and `end` enclose it with its quotes. */
export interface Specifier {
  readonly name: string;
  readonly line: number;
  readonly start: number;
  readonly end: number;
}

interface SyntaxNode {
  readonly type: string;
  readonly start: number;
  readonly end: number;
  readonly loc: { readonly start: { readonly line: number } };
  readonly [field: string]: unknown;
}

/** For each kind of node that names a module, the field that holds the name. */
const moduleFields: Readonly<Record<string, string>> = {
  ImportDeclaration: "source",
  ImportExpression: "source",
  ExportAllDeclaration: "source",
  ExportNamedDeclaration: "source",
  TSImportType: "argument",
  TSExternalModuleReference: "expression",
  TSModuleDeclaration: "id",
};

/** Whether `file` is TypeScript or JavaScript. */
export function isCode(file: string): boolean {
  return /\.([cm]?[jt]s|[jt]sx)$/.test(file);
}

/** Every module that `code` names, in order: static, type-only, dynamic or required. Computed names are not seen. */
export function specifiersIn(file: string, code: string): Specifier[] {
  const found: Specifier[] = [];
  const visit = (value: unknown): void => {
    if (Array.isArray(value)) value.forEach(visit);
    if (!isNode(value)) return;
    const literal = moduleOf(value);
    if (isNode(literal)) {
      const name = textOf(literal);
      if (name !== undefined)
        found.push({ name, line: literal.loc.start.line, start: literal.start, end: literal.end });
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
      plugins: [["typescript", { dts: /\.d\.[cm]?ts$/.test(file) }], ...(file.endsWith("x") ? ["jsx" as const] : [])],
    }).program;
  } catch (cause) {
    throw new Error(`Cannot parse ${file}: ${String(cause)}`, { cause });
  }
}

function moduleOf(node: SyntaxNode): unknown {
  if (node.type === "CallExpression" && isNode(node.callee) && node.callee.name === "require") {
    return (node.arguments as unknown[])[0];
  }
  const field = moduleFields[node.type];
  return field && node[field];
}

function textOf(node: SyntaxNode): string | undefined {
  if (node.type === "StringLiteral") return node.value as string;
  if (node.type !== "TemplateLiteral") return undefined;
  const parts = node.quasis as { value: { cooked: string } }[];
  return parts.length === 1 ? parts[0]?.value.cooked : undefined;
}

function isNode(value: unknown): value is SyntaxNode {
  return typeof value === "object" && value !== null && "type" in value;
}
