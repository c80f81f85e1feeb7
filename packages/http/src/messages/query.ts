import { type Position, parsePosition } from "@contrail-es/event";
import { checkInteger, formatValue, invalidInput } from "@contrail-es/runtime";
import { checkClientInput, Problem } from "./problem.js";

/** The bounds of `limit`, for every kind of page. */
export const PAGE = { defaultLimit: 100, maxLimit: 1_000 } as const;

const TIME = /^(\d{4}-\d\d-\d\d)T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)$/;

/** Refuses a parameter that a route does not have. The older routes ignore those, since `authorize` may take a token from one. */
export function checkParameters(url: URL, known: readonly string[]): void {
  const unknown = [...url.searchParams.keys()].find((name) => !known.includes(name));
  if (unknown === undefined) return;
  const detail = `This route has no parameter ${formatValue(unknown)}. It takes: ${known.join(", ") || "none"}.`;
  throw new Problem(400, "INVALID_INPUT", detail);
}

/** A parameter's text. */
export function textIn(url: URL, name: string): string | undefined {
  const [value, ...more] = url.searchParams.getAll(name);
  if (more.length > 0)
    throw new Problem(400, "INVALID_INPUT", `The parameter ${formatValue(name)} is given more than once.`);
  // A client's first page is often a template with nothing filled in.
  return value === "" ? undefined : value;
}

/** A parameter that is a whole number. */
export function integerIn(url: URL, name: string, min: number, max?: number): number | undefined {
  const text = textIn(url, name);
  if (text === undefined) return undefined;
  const value = /^\d+$/.test(text) ? Number(text) : text;
  checkClientInput(() => checkInteger(name, value, min, max));
  return value as number;
}

/** The size of page that was asked for. */
export function limitIn(url: URL): number {
  return integerIn(url, "limit", 1, PAGE.maxLimit) ?? PAGE.defaultLimit;
}

/** The position in `after`. */
export function afterIn(url: URL): Position | undefined {
  const after = textIn(url, "after");
  if (after !== undefined) checkClientInput(() => parsePosition(after, "after"));
  return after;
}

/** A parameter that is a time. It needs a zone, or its meaning would depend on the server's. */
export function timeIn(url: URL, name: string): Date | undefined {
  // The plus of an offset arrives as a space unless it was encoded.
  const text = textIn(url, name)?.replace(" ", "+");
  if (text === undefined) return undefined;
  const day = TIME.exec(text)?.[1];
  const time = new Date(text);
  // Date takes the 30th of February for a day in March.
  if (day && !Number.isNaN(time.getTime()) && new Date(day).toISOString().startsWith(day)) return time;
  throw new Problem(400, "INVALID_INPUT", invalidInput(name, "a time such as 2030-01-31T12:00:00Z", text).message);
}
