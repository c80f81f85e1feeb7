import { checkAggregateId, type NewEvent, ORIGIN_OPTIONS } from "@contrail-es/event";
import {
  checkName,
  checkOptions,
  copy,
  fromUserCode,
  invalidInput,
  isPromise,
  LIMITS,
  type Valid,
  WAIT_OPTIONS,
  type Wait,
} from "@contrail-es/runtime";
import { type Commits, checkExpectedVersion, checkOrigin, notePlainWrite } from "@contrail-es/store";
import type { ExecuteOptions } from "../../aggregates.js";
import type { CompiledAggregate } from "../../definition/compiled-aggregate.js";
import { withKeys } from "../../definition/personal.js";
import { rejectionsMade } from "../../definition/reject.js";
import { OWN_ID_PREFIX } from "../../idempotency/command-ids.js";
import { copyState } from "../../state/copy-state.js";
import type { Decide } from "../request.js";

/** The names in `SaveOptions`. */
export const SAVE_OPTIONS: readonly string[] = ["commandId", ...ORIGIN_OPTIONS, ...WAIT_OPTIONS];
const EXECUTE_OPTIONS = ["expectedVersion", ...SAVE_OPTIONS];

/** Refuses the options of a write, of which `known` may be given. */
export function checkWrite(what: string, options: ExecuteOptions, known: readonly string[]): void {
  checkOptions(what, options, known);
  const { commandId, expectedVersion = "any" } = options;
  if (commandId !== undefined) checkName("commandId", commandId, LIMITS.referenceBytes);
  if (commandId?.startsWith(OWN_ID_PREFIX))
    throw invalidInput("commandId", `free of the prefix "${OWN_ID_PREFIX}"`, commandId);
  checkExpectedVersion(expectedVersion);
  checkOrigin(options);
}

/** Refuses the arguments of `execute`, all but the input. */
export function checkCommand(rules: CompiledAggregate, id: string, command: string, options: ExecuteOptions): void {
  checkAggregateId(id);
  rules.command(command);
  checkWrite("execute", options, EXECUTE_OPTIONS);
}

/** The same for a command that is sent on to another process, of which a transaction that makes it must still learn. */
export function checkExecute(rules: CompiledAggregate, id: string, command: string, options: ExecuteOptions): void {
  checkCommand(rules, id, command, options);
  notePlainWrite(rules.name, id, undefined, options.commandId);
}

/** Starts validating a command's input, and gives the function that decides it. That may be called more than once. */
export function deciderOf(
  rules: CompiledAggregate,
  aggregateId: string,
  command: string,
  input: unknown,
  options: ExecuteOptions,
): Decide {
  const { decide } = rules.command(command);
  // A schema may pass the caller's objects through, and the command may wait for its turn.
  const valid = rules.validInput(command, copy(input));
  const { commandId } = options;
  const metadata = copy(options.metadata);

  const decideOn = (state: unknown, version: number, { value }: Valid): NewEvent[] | Promise<NewEvent[]> => {
    // Copies, since after a conflict `decide` runs again and must see what it saw the first time.
    const [ownState, ownInput] = [copyState(state), copy(value)];
    const context = { aggregateId, version, metadata: copy(metadata) ?? {} };
    const rejectionsBefore = rejectionsMade();
    let decided: unknown;
    try {
      decided = decide(ownState, ownInput, context);
    } catch (error) {
      throw fromUserCode(error);
    }
    const madeRejection = rejectionsMade() > rejectionsBefore;
    const eventsOf = (result: unknown): NewEvent[] | Promise<NewEvent[]> => {
      const events = rules.validEvents(result, commandId);
      if (madeRejection) {
        const advice = "A rejection counts only if it is returned or thrown.";
        rules.diagnostics?.warnOnce(`The decide of ${rules.name}.${command} called reject() but went on. ${advice}`);
      }
      return events;
    };
    if (!isPromise(decided)) return eventsOf(decided);
    // Once only, since each call of `then` on a query builder runs its query.
    const pending = Promise.resolve(decided);
    rules.diagnostics?.watch(pending, "decide", command);
    return pending.then(eventsOf, (error: unknown) => Promise.reject(fromUserCode(error)));
  };
  if (!isPromise(valid)) return (state, version) => decideOn(state, version, valid);
  // The command takes its place in the queue now, however long its schema takes.
  valid.catch(() => {});
  return (state, version) => valid.then((late) => decideOn(state, version, late));
}

/** The same, with the keys for personal fields added to the events. */
export function sealing(
  decide: Decide,
  rules: CompiledAggregate,
  aggregateId: string,
  commits: Commits,
  wait: Wait,
): Decide {
  if (!rules.hasPersonalFields) return decide;
  const at = { aggregateType: rules.name, aggregateId };
  return async (state, version) => withKeys(await decide(state, version), at, rules, commits, wait);
}
