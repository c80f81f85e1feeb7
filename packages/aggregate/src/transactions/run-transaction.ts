import { aggregateName, noteWrite, originOf, type ResolvedOrigin } from "@contrail-es/event";
import {
  backoffMs,
  ContrailError,
  checkFunction,
  checkInteger,
  copy,
  Deadline,
  isTracing,
  newId,
  sampledTrace,
  sleep,
  traced,
  waitFrom,
} from "@contrail-es/runtime";
import { CallScope, CONFLICT_BACKOFF } from "@contrail-es/store";
import type { AggregateContext } from "../context.js";
import { checkWrite, SAVE_OPTIONS } from "../execution/deciding/decide-command.js";
import { Turns } from "./aggregate-locks.js";
import { Attempt, type Member } from "./attempt.js";
import { findReceipt, receiptFor } from "./receipt.js";
import { type Ending, runSession, type SessionPlan } from "./run-callback.js";
import { selfConflict } from "./self-conflict.js";
import type { TransactionOptions } from "./transaction.js";

const OPTIONS = ["maxRetries", ...SAVE_OPTIONS];

/** Runs a callback until what it decided is stored, or is known to have been decided on the latest states. */
export function runTransaction<T>(
  context: AggregateContext,
  partsOf: SessionPlan<T>["partsOf"],
  callback: SessionPlan<T>["callback"],
  options: TransactionOptions = {},
): Promise<T> {
  const run = async (): Promise<T> => {
    checkFunction("The callback of a transaction", callback);
    checkWrite("transaction", options, OPTIONS);
    if (options.maxRetries !== undefined) checkInteger("maxRetries", options.maxRetries, 0);
    const wait = new Deadline(waitFrom(options, context.timeoutMs));
    const turns = new Turns();
    const { logger, watchdog } = context;
    const plan = { callback, partsOf, metadata: copy(options.metadata), wait, logger, watchdog };
    const ending = await attempts(context, plan, options, turns).finally(() => turns.release());
    if (ending.failed) throw ending.error;
    return ending.result;
  };
  return context.calls.run(() => (isTracing() ? traced({ name: "transaction", attributes: {} }, run) : run()));
}

async function attempts<T>(
  { commits }: AggregateContext,
  plan: SessionPlan<T>,
  options: TransactionOptions,
  turns: Turns,
): Promise<Ending<T>> {
  const { commandId, maxRetries = 50 } = options;
  const { wait } = plan;
  const transactionId = newId();
  const { correlationId = transactionId, causationId = commandId } = originOf(options);
  const stamp: ResolvedOrigin = { transactionId, correlationId, causationId, traceparent: sampledTrace() };

  for (let retries = 0, losses = 0, selfConflicts = 0; ; retries++) {
    const attempt = new Attempt(commits, stamp, wait);
    const ending = await turns.during(() => runSession(plan, attempt.scope, attempt.perform, attempt.isLoading));
    if (ending.failed && (wait.timeoutMs === 0 || wait.signal?.aborted)) return ending;
    const writes = !ending.failed && attempt.hasEvents;
    if (writes) await turns.take(attempt.members, wait);

    // What no guard will check, the leader is asked about: a rejection, too, must rest on the latest states.
    const outdated = attempt.outdated();
    const moved = outdated ?? (await attempt.moved(writes));
    if (!moved && writes) {
      if (wait.timeoutMs === 0)
        throw new ContrailError("UNAVAILABLE", "A transaction ran out of time. Nothing was stored.");
      const receipt = commandId === undefined ? [] : [receiptFor(commits, commandId, attempt.touched, stamp)];
      if (await noteWrite(attempt.store(receipt, commandId), Boolean)) return ending;
    }

    const own = moved || writes ? await attempt.movedByCallback() : undefined;

    // A repeat is decided anew first, since most are not repeats. Only now does it matter that this may be one.
    const willAskLater = outdated && !own && retries < maxRetries;
    const repeat = commandId === undefined || willAskLater ? undefined : await findReceipt(commits, commandId, wait);
    if (repeat) {
      turns.release();
      // The callback has just ended in time, so if it now does not, that is for the reads of the log.
      return runSession(plan, new CallScope(), repeat, () => true);
    }
    if (!moved && !writes) return ending;
    // Each run would store the plain write again. One with a commandId is a repeat in the next run, if its id is the same.
    if (own && (!own.isRepeatable || selfConflicts++ > 0)) throw selfConflict(own.member.draft.address);
    // A run that stores nothing needs no turn, and so waits behind no decide, unless it keeps being overtaken.
    if (!writes && retries > 0 && retries < maxRetries) await turns.take(attempt.members, wait);

    // A cache that was merely old is nobody's loss. Only a race with a live rival calls for a pause.
    const pause = outdated || losses++ === 0 ? 0 : backoffMs(CONFLICT_BACKOFF, losses);
    if (retries >= maxRetries || pause >= wait.timeoutMs) throw keptLosing(moved, retries + 1);
    if (pause > 0) await sleep(pause, wait.signal);
  }
}

function keptLosing(member: Member | undefined, attempts: number): ContrailError {
  const { aggregateType, aggregateId } = member?.draft.address ?? {};
  const what = aggregateType && aggregateId ? aggregateName(aggregateType, aggregateId) : "one of its aggregates";
  const message = `Other writers changed ${what} during each of a transaction's ${attempts} attempts. Nothing was stored. Try again, or raise maxRetries and timeoutMs.`;
  return new ContrailError("VERSION_CONFLICT", message);
}
