import { formatValue, messageOf, revive, type TypeTable } from "@contrail-es/runtime";
import { Problem } from "./problem.js";

/** The input in `{ input, types }`, with its rich values. It changes `json` in place. `what` names `json` for errors. */
export function inputIn(json: unknown, what: string): unknown {
  if (json === undefined) return undefined;
  const invalid = (detail: string): Problem => new Problem(400, "INVALID_INPUT", `${what} ${detail}.`);
  if (typeof json !== "object" || json === null || Array.isArray(json)) throw invalid("must be { input, types }");
  const { types, ...fields } = json as Record<string, unknown>;
  const unknown = Object.keys(fields).find((name) => name !== "input");
  if (unknown !== undefined) throw invalid(`has the member ${formatValue(unknown)}. It takes only input and types`);
  if (types !== undefined && !(Array.isArray(types) && types.every(isInputRow)))
    throw invalid('has types that are not rows of [path, tag], with each path starting at "input"');
  try {
    return (revive(fields, types as TypeTable | undefined) as { input?: unknown }).input;
  } catch (error) {
    throw invalid(`does not fit its types: ${messageOf(error)}`);
  }
}

function isInputRow(row: unknown): boolean {
  if (!Array.isArray(row) || row.length !== 2) return false;
  const [path, tag]: unknown[] = row;
  const isStep = (step: unknown): boolean => typeof step === "string" || typeof step === "number";
  return Array.isArray(path) && path[0] === "input" && path.every(isStep) && typeof tag === "string";
}
