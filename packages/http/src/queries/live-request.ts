import { ContrailError, checkObject, checkOptions, formatValue, invalidInput } from "@contrail-es/runtime";

/** The most queries that one stream may carry. docs/reference/limits.md states it for users. */
export const MAX_QUERIES_PER_STREAM = 100;
/** The longest id of a query in a stream. */
export const MAX_ID_LENGTH = 128;

/** One query of a stream. What is `unknown` here is checked later, so that it fails this query alone. */
export interface LiveQueryRequest {
  readonly id: string | number;
  readonly name: string;
  readonly input?: unknown;
  readonly types?: unknown;
  readonly limit?: unknown;
  readonly after?: unknown;
}

/** Checks the body of `POST /live`. */
export function liveRequestsFrom(body: unknown): readonly LiveQueryRequest[] {
  checkObject("The body", body);
  checkOptions("The body", body, ["queries"]);
  const { queries } = body as { readonly queries?: readonly LiveQueryRequest[] };
  if (!Array.isArray(queries) || queries.length === 0) throw invalidInput("queries", "a list of one or more", queries);
  if (queries.length > MAX_QUERIES_PER_STREAM) {
    const message = `The stream has ${queries.length} queries, past the limit of ${MAX_QUERIES_PER_STREAM}. Open another for the rest.`;
    throw new ContrailError("LIMIT_EXCEEDED", message);
  }
  const ids = new Set<unknown>();
  for (const [index, query] of queries.entries()) {
    const what = `queries[${index}]`;
    checkObject(what, query);
    checkOptions(what, query, ["id", "name", "input", "types", "limit", "after"]);
    const { id, name } = query as Partial<LiveQueryRequest>;
    if (!Number.isSafeInteger(id) && (typeof id !== "string" || id.length > MAX_ID_LENGTH))
      throw invalidInput(`${what}.id`, `a whole number, or a string of at most ${MAX_ID_LENGTH} characters`, id);
    if (ids.has(id)) throw new ContrailError("INVALID_INPUT", `queries has the id ${formatValue(id)} twice.`);
    ids.add(id);
    if (typeof name !== "string" || name === "") throw invalidInput(`${what}.name`, "the name of a query", name);
  }
  return queries;
}
