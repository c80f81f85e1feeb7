import { REUSED_COMMAND_ID } from "@contrail-es/aggregate";
import type { OperationDefinition } from "@contrail-es/api";
import { formatValue, isContrailError } from "@contrail-es/runtime";
import { callerIn, type Grant } from "../authorize.js";
import { readJson } from "../messages/body.js";
import { idempotencyKeyIn } from "../messages/idempotency-key.js";
import { inputIn } from "../messages/input.js";
import { toJson } from "../messages/json.js";
import { isOwnError, notFound, Problem } from "../messages/problem.js";
import { checkParameters } from "../messages/query.js";
import { jsonResponse } from "../messages/response.js";
import type { RequestContext } from "../request-context.js";
import { throwIfInputInvalid } from "./check-input.js";

/** Runs an operation for the caller that `authorize` named, and answers once its events are stored. */
export async function serveOperation(context: RequestContext, name: string, grant: Grant): Promise<Response> {
  const { service, request, url, wait } = context;
  const operation = service.operations.get(name);
  if (!operation) throw notFound(`No operation ${formatValue(name)} is served here.`);
  const { callerId } = await callerIn(context, operation, grant);
  checkParameters(url, []);
  const commandId = idempotencyKeyIn(request);
  const input = inputIn(await readJson(request, service.maxBodyBytes), "The body");

  // `run` gets the caller as `authorize` gave it, so that a schema's transforms are not applied to their own output.
  const { result, position } = await service.app
    .run(operation, input, { caller: grant.caller, callerId, commandId, metadata: grant.metadata, ...wait })
    .catch(async (error: unknown) => {
      const problem = operationProblem(operation, error);
      if (!problem && isOwnError(error, "INVALID_INPUT"))
        await throwIfInputInvalid(context, { name, schema: operation.input, redact: true }, input);
      throw problem ?? error;
    });
  return jsonResponse(toJson({ result, position }));
}

/** The errors' own messages name aggregates, which an operation's caller is not meant to see. */
function operationProblem({ rejections }: OperationDefinition, error: unknown): Problem | undefined {
  if (!isContrailError(error)) return undefined;
  const { code, message, reason, details } = error;
  if (code === "REJECTED") {
    // The client has only the types of the declared reasons, and cannot tell by itself that this is another.
    const undeclared = rejections && !Object.hasOwn(rejections, reason ?? "") ? true : undefined;
    return new Problem(422, code, message, { reason, details, undeclared });
  }
  if (!isOwnError(error)) return undefined;
  if (code === "INVALID_INPUT" && reason === REUSED_COMMAND_ID)
    return new Problem(400, code, "This Idempotency-Key was used with another input. Use a new key.", { reason });
  if (code === "VERSION_CONFLICT")
    return new Problem(409, code, "Another write came first, and nothing was stored. Try again.");
  // A full store and a full queue have this code too, and pass with time.
  if (code === "LIMIT_EXCEEDED" && !error.full)
    return new Problem(413, code, "What this operation would store is past a limit, and nothing was stored.");
  return undefined;
}
