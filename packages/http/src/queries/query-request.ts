import { type CompiledQuery, compiledQueryOf } from "@contrail-es/api";
import { type Position, parsePosition, positionAfter } from "@contrail-es/event";
import { ContrailError, formatValue, validate, type Wait, withTimeout } from "@contrail-es/runtime";
import { pastEndOfLogError } from "@contrail-es/store";
import { inputIn } from "../messages/input.js";
import { isOwnError, notFound, Problem } from "../messages/problem.js";
import type { RequestContext, Service } from "../request-context.js";
import { throwIfInputInvalid } from "../routes/check-input.js";

/** The query that the handler serves under a name, or else a 404. */
export function queryNamed({ queries }: Service, name: string): CompiledQuery {
  const definition = queries.get(name);
  if (!definition) throw notFound(`No query ${formatValue(name)} is served here.`);
  return compiledQueryOf(definition);
}

/** What the query's schema makes of a client's `{ input, types }`, or else a 400. */
export function queryInputFrom(
  context: RequestContext,
  { name, input: schema }: CompiledQuery,
  json: unknown,
  wait: Wait,
): Promise<{ readonly value: unknown }> {
  const input = inputIn(json, "The input");
  const valid = (async () => {
    try {
      return await validate(schema, input, () => `The input of ${name}`);
    } catch (error) {
      await throwIfInputInvalid(context, { name, schema, redact: false }, input);
      throw error;
    }
  })();
  return withTimeout(valid, wait, () => new ContrailError("TIMEOUT", `The schema of ${name} did not end in time.`));
}

/**
 * The problem for a failed read that is the client's fault, or else the error itself. The filter is checked by then,
 * so `INVALID_INPUT` is about the cursor or the position.
 */
export async function readFailure(
  { source }: Service,
  error: unknown,
  { after, signal }: { readonly after: Position | undefined; readonly signal: AbortSignal },
): Promise<unknown> {
  if (!isOwnError(error)) return error;
  const { code, message } = error;
  if (after !== undefined && (code === "INVALID_INPUT" || code === "TIMEOUT")) {
    const pastEnd = pastEndOfLogError(after).message;
    // A view that is short of time gives `TIMEOUT` without looking where the log ends.
    const isPast = (head: Position): boolean => isPastHead(after, head);
    if (message === pastEnd || (await source.head(signal).then(isPast, () => false)))
      return new Problem(400, "INVALID_INPUT", pastEnd, { reason: "position-past-end" });
  }
  return code === "INVALID_INPUT" ? new Problem(400, code, message) : error;
}

/** A restored log may end with a shorter commit under the same sequence, which a view never gets past by itself. */
function isPastHead(position: Position, head: Position): boolean {
  return position > head && position !== positionAfter(parsePosition(head).sequence);
}
