import type { NewEvent } from "@contrail-es/event";
import { type Clock, copy, fromUserCode, isPromise, type Valid } from "@contrail-es/runtime";
import type { ExecuteOptions } from "../../aggregates.js";
import type { CompiledAggregate } from "../../definition/compiled-aggregate.js";
import { rejectionsMade } from "../../definition/reject.js";
import type { IdSource } from "../../idempotency/id-sequence.js";
import { copyState } from "../../state/copy-state.js";
import type { Decide } from "../request.js";

/** Where a `decide` gets its `now` and `newId`. */
export interface DecideSources {
  readonly clock: Pick<Clock, "now">;
  readonly ids: IdSource;
  /** In a transaction, which of its commands on this aggregate this is, from 1. For a plain command, 0. */
  readonly step: number;
}

/**
 * Starts validating a command's input, and gives the function that calls the user's `decide` and validates the events
 * that come back. The function is called again after each conflict.
 */
export function prepareDecide(
  compiled: CompiledAggregate,
  aggregateId: string,
  command: string,
  input: unknown,
  options: ExecuteOptions,
  { clock, ids, step }: DecideSources,
): Decide {
  const { decide } = compiled.command(command);
  // A copy, since a schema may pass the caller's objects through, and the caller may change them while the command waits.
  const valid = compiled.validInput(command, copy(input));
  const { commandId } = options;
  const metadata = copy(options.metadata);

  const decideOn = (state: unknown, version: number, { value }: Valid): NewEvent[] | Promise<NewEvent[]> => {
    // Copies, since after a conflict `decide` runs again and must see what it saw the first time.
    const ownState = copyState(state);
    const ownInput = copy(value);
    const context = {
      aggregateId,
      version,
      metadata: copy(metadata) ?? {},
      now: new Date(clock.now()),
      newId: ids([compiled.name, aggregateId, step]),
    };
    const rejectionsBefore = rejectionsMade();
    let decided: unknown;
    try {
      decided = decide(ownState, ownInput, context);
    } catch (error) {
      throw fromUserCode(error);
    }
    const madeRejection = rejectionsMade() > rejectionsBefore;
    const eventsOf = (result: unknown): NewEvent[] | Promise<NewEvent[]> => {
      const events = compiled.validEvents(result, commandId);
      if (madeRejection) {
        const advice = "A rejection counts only if it is returned or thrown.";
        compiled.diagnostics?.warnOnce(
          `The decide of ${compiled.name}.${command} called reject() but went on. ${advice}`,
        );
      }
      return events;
    };
    if (!isPromise(decided)) return eventsOf(decided);
    // `Promise.resolve` calls `then` only once. That matters, since each call of `then` on a query builder runs its query.
    const pending = Promise.resolve(decided);
    compiled.diagnostics?.watch(pending, "decide", command);
    return pending.then(eventsOf, (error: unknown) => Promise.reject(fromUserCode(error)));
  };
  if (!isPromise(valid)) return (state, version) => decideOn(state, version, valid);
  // The command takes its place in the queue now, however long its schema takes.
  valid.catch(() => {});
  return (state, version) => valid.then((validated) => decideOn(state, version, validated));
}
