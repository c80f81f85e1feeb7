import { createHash, randomUUID } from "node:crypto";
import type { Page } from "@contrail-es/projection";
import { filterFrom, orderFrom } from "@contrail-es/query";
import {
  ContrailError,
  checkOptions,
  fromUserCode,
  invalidInput,
  isPromise,
  messageOf,
  serialize,
  type Wait,
  withTimeout,
} from "@contrail-es/runtime";
import type { CompiledQuery } from "./define-query.js";
import type { QuerySelection } from "./types.js";

/** A named query for one input and one caller. */
export interface PreparedQuery {
  readonly query: CompiledQuery;
  readonly caller: unknown;
  readonly selection: QuerySelection;
}

/** Runs a definition's `query` on an input and a caller that have passed their schemas, and checks what it gives. */
export async function prepareQuery(
  query: CompiledQuery,
  input: unknown,
  caller: unknown,
  wait: Wait,
): Promise<PreparedQuery> {
  const built = (async () => {
    try {
      return checkedSelection(query.name, await query.query(input, { caller }));
    } catch (error) {
      throw fromUserCode(error);
    }
  })();
  const tooLate = (): Error => new ContrailError("TIMEOUT", `The function query of ${query.name} did not end in time.`);
  return { query, caller, selection: await withTimeout(built, wait, tooLate) };
}

/** Checked here, and not left to the view, so that a fault of the definition is never taken for one of the client. */
function checkedSelection(name: string, selection: QuerySelection): QuerySelection {
  try {
    if (typeof selection !== "object" || selection === null || Array.isArray(selection))
      throw invalidInput("The result", "an object with where and orderBy", selection);
    checkOptions("The result", selection, ["where", "orderBy"]);
    // `where: undefined` is refused: a filter that is missing by mistake must not mean every document.
    const where = "where" in selection ? selection.where : {};
    filterFrom(where);
    orderFrom(selection.orderBy);
    return { where, orderBy: selection.orderBy };
  } catch (cause) {
    throw new ContrailError("INVALID_INPUT", `The function query of ${name} is at fault. ${messageOf(cause)}`, {
      cause,
    });
  }
}

/** What the caller gets of some documents. */
export function selectFrom(
  { query: { name, select }, caller }: PreparedQuery,
  documents: Page<unknown>["documents"],
): Page<unknown>["documents"] {
  if (!select) return documents;
  try {
    return documents.map(({ key, value: document }) => {
      const value = select(document, { caller });
      if (!isPromise(value)) return { key, value };
      value.then(undefined, () => {});
      throw new ContrailError(
        "INVALID_INPUT",
        `The function select of ${name} returned a promise. It cannot be async.`,
      );
    });
  } catch (error) {
    throw fromUserCode(error);
  }
}

/** Is the same for two preparations of a query only if they give the same pages. */
export function fingerprintOf({ query, caller, selection: { where, orderBy } }: PreparedQuery): string {
  return digestOf([where, orderBy, query.select ? caller : null]) ?? randomUUID();
}

/** A hash of a value, or `undefined` if it holds what cannot be stored, such as an instance of a class. */
export function digestOf(value: unknown): string | undefined {
  try {
    return createHash("sha256").update(serialize(value, "The value")).digest("base64");
  } catch {
    return undefined;
  }
}
