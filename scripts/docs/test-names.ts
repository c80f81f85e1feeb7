import { parse } from "@babel/parser";

/** A node of the syntax tree, of any type. */
interface Syntax {
  readonly type: string;
  readonly [field: string]: unknown;
}

/**
 * The whole name of each test in a file's source: the names of its suites and its own, joined by " > " as vitest joins
 * them. A name from `each` keeps its placeholders. The properties in test/fuzz count too, since each is run as a test.
 */
export function testNamesIn(source: string): string[] {
  return namesBelow(parse(source, { sourceType: "module", plugins: ["typescript"] }).program, []);
}

function namesBelow(node: unknown, suites: string[]): string[] {
  if (Array.isArray(node)) return node.flatMap((child) => namesBelow(child, suites));
  if (!isSyntax(node)) return [];
  if (node.type === "CallExpression") {
    const [first, ...rest] = node.arguments as Syntax[];
    const [declares, name] = [declarationBy(node.callee as Syntax), textOf(first)];
    if (declares === "skipped") return [];
    // A suite whose name is computed has no name to print, so its tests have no whole name either.
    if (declares === "suite") return name === undefined ? [] : namesBelow(rest, [...suites, name]);
    if (declares === "test") return name === undefined ? [] : [[...suites, name].join(" > ")];
  }
  if (node.type === "ObjectExpression") {
    const fields = new Map((node.properties as Syntax[]).map(({ key, value }) => [isSyntax(key) && key.name, value]));
    const name = textOf(fields.get("name"));
    if (name !== undefined && fields.has("holds")) return [name];
  }
  return namesBelow(Object.values(node), suites);
}

/** What a callee such as `test`, `describe.each([...])` or `test.skip` declares. */
function declarationBy(callee: Syntax): "suite" | "test" | "skipped" | undefined {
  if (callee.type === "CallExpression") return declarationBy(callee.callee as Syntax);
  if (callee.type === "MemberExpression") {
    const declares = declarationBy(callee.object as Syntax);
    const modifier = (callee.property as Syntax).name;
    return declares && (modifier === "skip" || modifier === "todo") ? "skipped" : declares;
  }
  if (callee.name === "describe") return "suite";
  return callee.name === "test" ? "test" : undefined;
}

function textOf(node: unknown): string | undefined {
  return isSyntax(node) && node.type === "StringLiteral" ? (node.value as string) : undefined;
}

function isSyntax(value: unknown): value is Syntax {
  return typeof value === "object" && value !== null && "type" in value;
}
