import {
  type AggregateContext,
  type PartsOf,
  type ReceiptKey,
  runTransaction,
  type TransactionOutcome,
} from "@contrail-es/aggregate";
import { EVENT_LIMITS, ORIGIN_OPTIONS } from "@contrail-es/event";
import {
  ContrailError,
  checkName,
  checkOptions,
  copy,
  Deadline,
  isPromise,
  isTracing,
  traced,
  type Valid,
  validate,
  WAIT_OPTIONS,
  waitFrom,
  withTimeout,
} from "@contrail-es/runtime";
import { checkCallerId, validCaller } from "../caller.js";
import { type CompiledOperation, compiledOperationOf } from "./define-operation.js";
import { operationKey } from "./operation-key.js";
import { throwWithCheckedRejection } from "./rejections.js";
import type { OperationDefinition, RunOptions } from "./types.js";

const OPTIONS = ["caller", "callerId", "commandId", "maxRetries", ...ORIGIN_OPTIONS, ...WAIT_OPTIONS];

/** Validates an operation's caller and input, and runs it as a transaction. */
export async function runOperation(
  context: AggregateContext,
  partsOf: PartsOf,
  definition: OperationDefinition,
  input: unknown,
  options: RunOptions = {},
): Promise<TransactionOutcome<unknown>> {
  const operation = compiledOperationOf(definition);
  const { name } = operation;
  const run = (): Promise<TransactionOutcome<unknown>> => transact(context, partsOf, operation, input, options);
  const outcome = isTracing()
    ? traced({ name: `run ${name}`, attributes: { "contrail.operation": name } }, run)
    : run();
  return await (context.metrics?.operation(name, outcome) ?? outcome);
}

async function transact(
  context: AggregateContext,
  partsOf: PartsOf,
  operation: CompiledOperation,
  givenInput: unknown,
  options: RunOptions,
): Promise<TransactionOutcome<unknown>> {
  checkOptions("run", options, OPTIONS);
  const { name, run, rejections } = operation;
  const { maxRetries, metadata, correlationId, causationId, signal } = options;
  // The input is hashed as it was given, since a schema may add a default that differs at each call.
  const key = keyFor(operation, givenInput, options);

  let { timeoutMs } = options;
  let deadline: Deadline | undefined;
  const settle = async (pending: Promise<Valid>): Promise<Valid> => {
    deadline ??= new Deadline(waitFrom(options, context.timeoutMs));
    const valid = await withTimeout(pending, deadline, () => validationTimeoutError(name));
    timeoutMs = Math.max(1, deadline.timeoutMs);
    return valid;
  };
  // Copied before the first await, so that the caller of `run` may reuse its objects.
  const inputCopy = copy(givenInput);
  const callerCheck = validCaller(operation, copy(options.caller));
  const { value: caller } = isPromise(callerCheck) ? await settle(callerCheck) : callerCheck;
  // Redacted, since nothing says which parts of an operation's input are personal.
  const inputCheck = validate(operation.input, inputCopy, () => `The input of ${name}`, true);
  const { value: input } = isPromise(inputCheck) ? await settle(inputCheck) : inputCheck;

  return runTransaction(
    context,
    partsOf,
    // Each run gets copies, so that what a discarded run changed in them does not reach the next.
    (transaction, { now, newId }) => run(transaction, copy(input), { now, newId, caller: copy(caller) }),
    { maxRetries, metadata, correlationId, causationId, signal, timeoutMs, withPosition: true },
    {
      key,
      rethrow: rejections.all && ((error, isFromCall) => throwWithCheckedRejection(rejections, error, isFromCall)),
    },
  );
}

function keyFor(
  { name, caller }: CompiledOperation,
  input: unknown,
  { callerId, commandId }: RunOptions,
): ReceiptKey | undefined {
  if (callerId !== undefined) checkCallerId(callerId);
  if (commandId === undefined) return undefined;
  checkName("commandId", commandId, EVENT_LIMITS.referenceBytes);
  if (caller && callerId === undefined) {
    const message = `${name} has a caller, so its commandId needs a callerId. Else two callers who chose the same id would share one result.`;
    throw new ContrailError("INVALID_INPUT", message);
  }
  return operationKey(name, callerId, commandId, input);
}

function validationTimeoutError(name: string): ContrailError {
  return new ContrailError("TIMEOUT", `The schemas of ${name} did not finish in time. Nothing was stored.`);
}
