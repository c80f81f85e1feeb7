import { type CompiledQuery, type QueryRunner, queryRunnerOf } from "@contrail-es/api";
import { ContrailError, Deadline, sleep, type Wait, withTimeout } from "@contrail-es/runtime";
import { authorizeRequest, callerIn } from "../authorize.js";
import { EVENT_STREAM_HEADERS } from "../feed/server-sent-events.js";
import { readJson } from "../messages/body.js";
import { checkClientInput, Problem } from "../messages/problem.js";
import { checkParameters } from "../messages/query.js";
import type { RequestContext } from "../request-context.js";
import { EventStream, eventText } from "./event-stream.js";
import { LiveQuery } from "./live-query.js";
import { liveRequestsFrom } from "./live-request.js";
import { queryNamed } from "./query-request.js";

/** `POST /live`: many live queries in one stream of server-sent events. Each is authorized, and fails, on its own. */
export async function streamLiveQueries(context: RequestContext): Promise<Response> {
  const { service, request, url, wait } = context;
  const { liveStreams, heartbeatMs } = service;
  const runner = queryRunnerOf(service.app);
  checkParameters(url, []);
  const body = await readJson(request, service.maxBodyBytes);
  const requests = checkClientInput(() => liveRequestsFrom(body));
  runner.closing.throwIfAborted();
  if (liveStreams.size >= service.maxLiveStreams) {
    const detail = "This server has as many streams of live queries as it allows. Try again later.";
    throw new Problem(429, "LIMIT_EXCEEDED", detail, {}, { "retry-after": "5" });
  }

  const stream = new EventStream(eventText("open", { heartbeatMs }), heartbeatMs);
  const byName = new Map<string, LiveQuery[]>();
  const queries = requests.map((one) => {
    const query = new LiveQuery(context, runner, stream, one, () => {
      if (queries.every(({ hasEnded }) => hasEnded)) stream.finish();
    });
    byName.set(one.name, [...(byName.get(one.name) ?? []), query]);
    return query;
  });
  const end = (): void => stream.end();
  const endings = [wait.signal, runner.closing];
  for (const signal of endings) signal.addEventListener("abort", end);
  liveStreams.add(stream);
  stream.ended.addEventListener("abort", () => {
    liveStreams.delete(stream);
    for (const signal of endings) signal.removeEventListener("abort", end);
    for (const query of queries) query.end();
  });
  if (wait.signal.aborted) end();
  for (const [name, named] of byName) void keepAuthorized(context, runner, name, named, stream.ended);
  return new Response(stream.body, { headers: EVENT_STREAM_HEADERS });
}

/** Asks `authorize` about the queries of one name, at once and then every `reauthorizeMs`. They end unless it says yes in time. */
async function keepAuthorized(
  context: RequestContext,
  runner: QueryRunner,
  name: string,
  queries: readonly LiveQuery[],
  signal: AbortSignal,
): Promise<void> {
  const { reauthorizeMs, timeoutMs = runner.timeoutMs } = context.service;
  const tooLate = (): Error => new ContrailError("TIMEOUT", "authorize did not answer in time.");
  try {
    while (queries.some(({ hasEnded }) => !hasEnded)) {
      const next: Wait = new Deadline({ timeoutMs: reauthorizeMs });
      const round = new Deadline({ timeoutMs, signal });
      const { query, caller } = await withTimeout(authorizeQuery(context, name), round, tooLate);
      await Promise.all(queries.map((one) => one.serve(query, caller, round)));
      await sleep(next.timeoutMs, signal);
    }
  } catch (error) {
    for (const query of queries) query.fail(error);
  }
}

async function authorizeQuery(
  context: RequestContext,
  name: string,
): Promise<{ readonly query: CompiledQuery; readonly caller: unknown }> {
  const grant = await authorizeRequest(context, Object.freeze({ kind: "query", name }));
  if ("refusal" in grant) throw problemFor(grant.refusal);
  const query = queryNamed(context.service, name);
  return { query, caller: (await callerIn(context, query, grant)).caller };
}

/** Of a response that `authorize` gave, only the status can be passed on within a stream. */
function problemFor({ status }: Response): Problem {
  if (status >= 500) return new Problem(status, "UNAVAILABLE", "The query could not be authorized. Try again.");
  if (status === 429) return new Problem(status, "LIMIT_EXCEEDED", "There are too many requests. Try again later.");
  return new Problem(status >= 400 ? status : 403, "UNAUTHORIZED", "This request is not allowed.");
}
