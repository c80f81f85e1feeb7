import { aggregateName, noteWrite, originOf, type Position, type ResolvedOrigin } from "@contrail-es/event";
import {
  ContrailError,
  checkFunction,
  checkInteger,
  copy,
  Deadline,
  invalidInput,
  isContrailError,
  isTracing,
  newId,
  Pauses,
  sampledTrace,
  traced,
  waitFrom,
} from "@contrail-es/runtime";
import { CallScope, CONFLICT_BACKOFF, type Commits } from "@contrail-es/store";
import { checkWriteOptions, SAVE_OPTIONS } from "../check-arguments.js";
import { TransactionClaims } from "../claims/transaction-claims.js";
import type { AggregateContext } from "../context.js";
import { idSource } from "../idempotency/id-sequence.js";
import { AggregateLocks } from "./aggregate-locks.js";
import { Attempt, type Participant } from "./attempt.js";
import { outOfTimeError, selfConflictError } from "./errors.js";
import { findReceipt, type ReceiptKey, receiptFor } from "./receipt.js";
import { type CallbackPlan, type CallbackResult, runCallback } from "./run-callback.js";
import type { TransactionOptions, TransactionOutcome } from "./transaction.js";

const OPTIONS = ["maxRetries", "withPosition", ...SAVE_OPTIONS];

/** Finds the parts that run an aggregate in this app. */
export type PartsOf = CallbackPlan<unknown>["partsOf"];

/** What an operation adds to its transaction. Users' options cannot say these things. */
interface OperationExtras {
  /** Takes the place of `commandId`, under the prefix that users may not use. */
  readonly key?: ReceiptKey | undefined;
  readonly rethrow?: CallbackPlan<unknown>["rethrow"];
}

/** Runs a callback until what it decided is stored, or is known to have been decided on the latest states. */
export function runTransaction<T>(
  context: AggregateContext,
  partsOf: CallbackPlan<T>["partsOf"],
  callback: CallbackPlan<T>["callback"],
  options: TransactionOptions & { readonly withPosition: true },
  extras?: OperationExtras,
): Promise<TransactionOutcome<T>>;
export function runTransaction<T>(
  context: AggregateContext,
  partsOf: CallbackPlan<T>["partsOf"],
  callback: CallbackPlan<T>["callback"],
  options?: TransactionOptions,
): Promise<T>;
export function runTransaction<T>(
  context: AggregateContext,
  partsOf: CallbackPlan<T>["partsOf"],
  callback: CallbackPlan<T>["callback"],
  options: TransactionOptions & { readonly withPosition?: boolean | undefined } = {},
  { key, rethrow }: OperationExtras = {},
): Promise<T | TransactionOutcome<T>> {
  const transact = async (): Promise<T | TransactionOutcome<T>> => {
    checkFunction("The callback of a transaction", callback);
    checkWriteOptions("transaction", options, OPTIONS);
    if (options.maxRetries !== undefined) checkInteger("maxRetries", options.maxRetries, 0);
    const { withPosition = false } = options;
    if (typeof withPosition !== "boolean") throw invalidInput("withPosition", "true or false", withPosition);
    const deadline = new Deadline(waitFrom(options, context.timeoutMs));
    const { logger, watchdog } = context;
    const ids = idSource(context.namespace, key?.commandId ?? options.commandId);
    const claims = new TransactionClaims(context, deadline);
    const plan = {
      callback,
      rethrow,
      partsOf,
      claims,
      metadata: copy(options.metadata),
      ids,
      deadline,
      logger,
      watchdog,
    };
    const locks = new AggregateLocks();
    try {
      const { run, position } = await attemptUntilSettled(context, plan, key ? { ...options, ...key } : options, locks);
      if (run.failed) throw run.error;
      return withPosition ? { result: run.result, position } : run.result;
    } finally {
      locks.release();
    }
  };
  return context.calls.run(() =>
    isTracing() ? traced({ name: "transaction", attributes: {} }, transact) : transact(),
  );
}

async function attemptUntilSettled<T>(
  { commits, clock, namespace }: AggregateContext,
  plan: Omit<CallbackPlan<T>, "now">,
  options: TransactionOptions & { readonly inputHash?: string },
  locks: AggregateLocks,
): Promise<{ run: CallbackResult<T>; position: Position }> {
  const { commandId, inputHash, maxRetries = 50 } = options;
  const { deadline } = plan;
  const transactionId = newId();
  const { correlationId = transactionId, causationId = commandId } = originOf(options);
  const origin: ResolvedOrigin = { transactionId, correlationId, causationId, traceparent: sampledTrace() };
  const pauses = new Pauses(CONFLICT_BACKOFF);

  for (let retries = 0, selfConflicts = 0; ; retries++) {
    const attempt = new Attempt(commits, origin, deadline);
    const now = clock.now();
    const run = await locks.releaseIfSlow(() =>
      runCallback({ ...plan, now }, attempt.scope, attempt.perform, attempt.isLoading),
    );
    if (run.failed && (deadline.timeoutMs === 0 || deadline.signal?.aborted)) {
      // No time is left to check the states that the run saw, or to look for a receipt.
      const needsCheck = attempt.participants.size > 0 || commandId !== undefined;
      throw needsCheck && mayDependOnStates(run.error) ? outOfTimeError(deadline, run.error) : run.error;
    }
    const willWrite = !run.failed && attempt.hasEvents;
    if (willWrite) await locks.acquire(attempt.participants, deadline);

    // The leader is asked about every state that no guard will check. A rejection, too, must rest on the latest states.
    const [guarded, unguarded] = splitReads(attempt, willWrite, commits);
    const outdatedInCache =
      attempt.findOutdatedInCache() ?? (await plan.claims.findOutdatedByForget(attempt.participants));
    const outdated = outdatedInCache ?? (await attempt.findOutdatedInLog(unguarded));
    if (!outdated && willWrite) {
      if (deadline.timeoutMs === 0) throw outOfTimeError(deadline);
      const receipt =
        commandId === undefined
          ? []
          : [
              receiptFor(
                commits,
                commandId,
                { touched: attempt.touched, now, namespace, ...(inputHash && { inputHash }) },
                origin,
              ),
            ];
      const position = await noteWrite(attempt.store(guarded, receipt, commandId), Boolean);
      if (position) return { run, position };
    }

    const selfConflict = outdated || willWrite ? await attempt.findSelfConflict() : undefined;

    // Most transactions are not repeats, so the receipt is looked for only after an attempt has stored nothing.
    const willAskLater = outdatedInCache && !selfConflict && retries < maxRetries;
    const repeat =
      commandId === undefined || willAskLater ? undefined : await findReceipt(commits, commandId, deadline, inputHash);
    if (repeat) {
      locks.release();
      // The callback has just ended in time. If it times out now, the reads of the log are to blame.
      return {
        run: await runCallback(
          { ...plan, now: repeat.now, ids: idSource(repeat.namespace ?? namespace, commandId) },
          new CallScope(),
          repeat.perform,
          () => true,
        ),
        position: repeat.position,
      };
    }
    if (!outdated && !willWrite) return { run, position: attempt.lastPositionRead };
    // Each run would store the callback's own write again. A write with a commandId gets one more run, in which it is a
    // repeat unless the callback gives it a new id.
    if (selfConflict && (!selfConflict.isRepeatable || selfConflicts++ > 0))
      throw selfConflictError(selfConflict.participant.draft.address);
    // A run that stores nothing takes no locks, and so waits behind no `decide`, unless other writers keep overtaking it.
    if (!willWrite && retries > 0 && retries < maxRetries) await locks.acquire(attempt.participants, deadline);

    if (retries >= maxRetries || deadline.timeoutMs === 0) throw tooManyConflictsError(outdated, retries + 1);
    if (outdatedInCache) continue;
    // The first conflict may only mean that the cache was old. A second shows a live rival, and calls for a pause.
    if (pauses.failures === 0) pauses.failures++;
    else if (!(await pauses.within(deadline))) throw tooManyConflictsError(outdated, retries + 1);
  }
}

/** Of the participants that are not written, those that get a read guard, and those that the leader must be asked about. */
function splitReads(
  attempt: Attempt,
  willWrite: boolean,
  commits: Commits,
): [guarded: readonly Participant[], unguarded: readonly Participant[]] {
  if (!willWrite) return [[], [...attempt.participants.values()]];
  const { onlyRead } = attempt;
  return onlyRead.length > 0 && commits.supportsReadGuards ? [onlyRead, []] : [[], onlyRead];
}

/** Whether a run on the latest states might not have failed with this error. */
function mayDependOnStates(error: unknown): boolean {
  return !isContrailError(error) || error.code === "REJECTED" || error.code === "VERSION_CONFLICT";
}

function tooManyConflictsError(participant: Participant | undefined, attempts: number): ContrailError {
  const { aggregateType, aggregateId } = participant?.draft.address ?? {};
  const what = aggregateType && aggregateId ? aggregateName(aggregateType, aggregateId) : "one of its aggregates";
  const message = `Other writers changed ${what} during each of a transaction's ${attempts} attempts. Nothing was stored. Try again, or raise maxRetries and timeoutMs.`;
  return new ContrailError("VERSION_CONFLICT", message);
}
