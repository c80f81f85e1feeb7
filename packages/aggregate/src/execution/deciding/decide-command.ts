import type { NewEvent } from "@contrail-es/event";
import { type Clock, copy, fromUserCode, isPromise, type Valid } from "@contrail-es/runtime";
import type { ExecuteOptions } from "../../aggregates.js";
import type { CompiledAggregate } from "../../definition/compiled-aggregate.js";
import { missingDepsError } from "../../definition/deps.js";
import { rejectionsMade } from "../../definition/reject.js";
import { throwChecked } from "../../definition/rejections.js";
import type { AggregateDefinition, CommandContext } from "../../definition/types.js";
import type { IdSource } from "../../idempotency/id-sequence.js";
import { copyState } from "../../state/copy-state.js";
import type { Decide } from "../request.js";

/** An aggregate type, with what an app has given it to decide with. */
export interface Decider {
  readonly compiled: CompiledAggregate;
  readonly definition: Pick<AggregateDefinition, "name" | "rejections" | "deps">;
  /** Gives `undefined` until the app has been given deps. */
  readonly deps: () => unknown;
}

/** Where a `decide` gets its `now` and `newId`. */
export interface DecideSources {
  readonly clock: Pick<Clock, "now">;
  readonly ids: IdSource;
  /** In a transaction, which of its commands on this aggregate this is, from 1. For a plain command, 0. */
  readonly step: number;
}

type Events = NewEvent[] | Promise<NewEvent[]>;

/**
 * Starts validating a command's input, and gives the function that calls the user's `decide` and validates the events
 * that come back. The function is called again after each conflict.
 */
export function prepareDecide(
  { compiled, definition, deps: currentDeps }: Decider,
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

  const fail = (error: unknown): Promise<never> =>
    throwChecked(error, definition, `The decide of ${compiled.name}.${command}`, compiled.hasPersonalFields);

  const decideOn = (state: unknown, version: number, { value }: Valid): Events => {
    const deps = currentDeps();
    if (deps === undefined && definition.deps) throw missingDepsError(compiled.name);
    // Copies, since after a conflict `decide` runs again and must see what it saw the first time.
    const ownState = copyState(state);
    const ownInput = copy(value);
    // The rest is not enumerable, so that a `decide` can still store or send its context as plain data.
    const context = { aggregateId, version, metadata: copy(metadata) ?? {} } as CommandContext;
    Object.defineProperty(context, "now", { value: new Date(clock.now()) });
    Object.defineProperty(context, "newId", { value: ids([compiled.name, aggregateId, step]) });
    if (deps !== undefined) Object.defineProperty(context, "deps", { value: deps });
    const rejectionsBefore = rejectionsMade();
    let decided: unknown;
    try {
      decided = decide(ownState, ownInput, context);
    } catch (error) {
      return fail(fromUserCode(error));
    }
    const madeRejection = rejectionsMade() > rejectionsBefore;
    const eventsOf = (result: unknown): Events => {
      let events: Events;
      try {
        events = compiled.validEvents(result, commandId);
      } catch (error) {
        return fail(error);
      }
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
    return pending.then(eventsOf, (error: unknown) => fail(fromUserCode(error)));
  };
  if (!isPromise(valid)) return (state, version) => decideOn(state, version, valid);
  // The command takes its place in the queue now, however long its schema takes.
  valid.catch(() => {});
  return (state, version) => valid.then((validated) => decideOn(state, version, validated));
}
