import { checkExecute, compiledAggregateOf } from "@contrail-es/aggregate";
import type { Metadata } from "@contrail-es/event";
import { formatValue, isContrailError } from "@contrail-es/runtime";
import { readJson } from "../messages/body.js";
import { idempotencyKeyIn } from "../messages/idempotency-key.js";
import { eventToJson, toJson } from "../messages/json.js";
import { checkClientInput, isOwnError, notFound, Problem } from "../messages/problem.js";
import { jsonResponse } from "../messages/response.js";
import type { RequestContext } from "../request-context.js";
import { definitionFor } from "./aggregate-reads.js";
import { throwIfInputInvalid } from "./check-input.js";
import { etagOf, versionIn } from "./entity-tags.js";
import type { RequestTarget } from "./match-route.js";

type CommandTarget = Extract<RequestTarget, { kind: "command" }>;

/** Runs a command, and answers once its events are stored. */
export async function runCommand(
  context: RequestContext,
  target: CommandTarget,
  metadata: Metadata | undefined,
): Promise<Response> {
  const { service, request, wait } = context;
  const { type, id, command } = target;
  const definition = definitionFor(service, target);
  const compiled = compiledAggregateOf(definition);
  if (!compiled.commands.has(command)) {
    throw notFound(
      `${type} has no command ${formatValue(command)}. It has: ${[...compiled.commands.keys()].join(", ") || "none"}.`,
    );
  }
  const commandId = idempotencyKeyIn(request);
  checkClientInput(() => checkExecute(compiled, id, command, { commandId }));
  const input = await readJson(request, service.maxBodyBytes);
  const expectedVersion = await expectedVersionOf(context, target);

  const aggregates = service.routed ? service.app.cluster.aggregate(definition) : service.app.aggregate(definition);
  const { state, version, position, events } = await aggregates
    .execute(id, command, input, { commandId, expectedVersion, metadata, ...wait })
    .catch(async (error: unknown) => {
      if (isContrailError(error, "INVALID_INPUT")) {
        const { schema } = compiled.command(command);
        await throwIfInputInvalid(
          context,
          { name: `${type}.${command}`, schema, redact: compiled.hasPersonalFields },
          input,
        );
      }
      throw commandProblem(error, expectedVersion !== undefined) ?? error;
    });
  return jsonResponse(
    { ...toJson({ state, version, position }), events: events.map(eventToJson) },
    { etag: etagOf(version) },
  );
}

async function expectedVersionOf(
  { request, service, wait }: RequestContext,
  { type, id }: CommandTarget,
): Promise<number | undefined> {
  const [match, noneMatch] = [request.headers.get("if-match"), request.headers.get("if-none-match")];
  if (noneMatch !== null) {
    if (noneMatch === "*" && match === null) return 0;
    throw new Problem(400, "INVALID_INPUT", "On a command, If-None-Match must be *, and come without If-Match.");
  }
  if (match === null) return undefined;
  if (match === "*") {
    // No race: an aggregate that exists never ceases to.
    if ((await service.app.store.version(type, id, wait)) > 0) return undefined;
    throw new Problem(412, "VERSION_CONFLICT", "The aggregate does not exist.", { actualVersion: 0 });
  }
  const version = versionIn(match);
  if (version !== undefined) return version;
  throw new Problem(400, "INVALID_INPUT", `If-Match must be one version in quotes, such as "7", or *. It is: ${match}`);
}

function commandProblem(error: unknown, conditional: boolean): Problem | undefined {
  if (!isContrailError(error)) return undefined;
  const { code, message, reason, details, expectedVersion, actualVersion } = error;
  if (code === "REJECTED") return new Problem(422, code, message, { reason, details });
  if (!isOwnError(error)) return undefined;
  if (code === "VERSION_CONFLICT")
    return new Problem(conditional ? 412 : 409, code, message, { expectedVersion, actualVersion });
  // A full store and a full queue have this code too, and pass with time.
  if (code === "LIMIT_EXCEEDED" && !error.full) {
    return new Problem(413, code, "The events of this command are too large to store in one commit.");
  }
  return undefined;
}
