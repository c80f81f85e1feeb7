import { queryRunnerOf } from "@contrail-es/api";
import { flatten, messageOf } from "@contrail-es/runtime";
import { callerIn, type Grant } from "../authorize.js";
import { toJson } from "../messages/json.js";
import { checkClientInput, Problem } from "../messages/problem.js";
import { afterIn, checkParameters, integerIn, textIn } from "../messages/query.js";
import { jsonResponse } from "../messages/response.js";
import type { RequestContext } from "../request-context.js";
import { queryInputFrom, queryNamed, readFailure } from "./query-request.js";

/** `GET /queries/{name}`: a page of a named query. */
export async function readQuery(context: RequestContext, name: string, grant: Grant): Promise<Response> {
  const { service, url, wait } = context;
  const query = queryNamed(service, name);
  const runner = queryRunnerOf(service.app);
  const { caller } = await callerIn(context, query, grant);
  checkParameters(url, ["input", "limit", "cursor", "after"]);
  const limit = integerIn(url, "limit", 1, query.maxLimit);
  const options = { limit, cursor: textIn(url, "cursor"), after: afterIn(url), ...wait };
  const input = await queryInputFrom(context, query, inputParameterIn(url), {
    ...wait,
    timeoutMs: wait.timeoutMs ?? runner.timeoutMs,
  });
  const prepared = await runner.prepare(query, input.value, caller, wait);
  const page = await runner.page(prepared, options).catch(async (error: unknown) => {
    throw await readFailure(service, error, options);
  });
  // The URL does not say who asked, so not even the browser may keep the page for the next person who signs in.
  return jsonResponse(toJson(page), { "cache-control": "private, no-store" });
}

function inputParameterIn(url: URL): unknown {
  const text = textIn(url, "input") ?? "{}";
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    throw new Problem(400, "INVALID_INPUT", `The parameter input is not JSON: ${messageOf(error)}`);
  }
  // JSON can nest too deep to walk, and 1e999 parses as Infinity.
  checkClientInput(() => flatten(json, () => "The parameter input"));
  return json;
}
