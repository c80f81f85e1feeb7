import { checkAggregateId, checkOrigin, EVENT_LIMITS, ORIGIN_OPTIONS } from "@contrail-es/event";
import {
  ContrailError,
  checkDate,
  checkInteger,
  checkName,
  checkOptions,
  invalidInput,
  WAIT_OPTIONS,
} from "@contrail-es/runtime";
import { checkExpectedVersion, notePlainWrite } from "@contrail-es/store";
import type { ExecuteOptions, LoadOptions } from "./aggregates.js";
import type { CompiledAggregate } from "./definition/compiled-aggregate.js";
import { OWN_ID_PREFIX } from "./idempotency/command-ids.js";

/** The names in `SaveOptions`. */
export const SAVE_OPTIONS: readonly string[] = ["commandId", ...ORIGIN_OPTIONS, ...WAIT_OPTIONS];
const EXECUTE_OPTIONS = ["expectedVersion", ...SAVE_OPTIONS];
const LOAD_OPTIONS = ["version", "at", ...WAIT_OPTIONS];

/** Refuses bad options of a write. `known` lists the options that this kind of write takes. */
export function checkWriteOptions(what: string, options: ExecuteOptions, known: readonly string[]): void {
  checkOptions(what, options, known);
  const { commandId, expectedVersion = "any" } = options;
  if (commandId !== undefined) checkName("commandId", commandId, EVENT_LIMITS.referenceBytes);
  if (commandId?.startsWith(OWN_ID_PREFIX))
    throw invalidInput("commandId", `free of the prefix "${OWN_ID_PREFIX}"`, commandId);
  checkExpectedVersion(expectedVersion);
  checkOrigin(options);
}

/** Refuses bad arguments of `execute`. The input is left to its schema. */
export function checkCommand(compiled: CompiledAggregate, id: string, command: string, options: ExecuteOptions): void {
  checkAggregateId(id);
  compiled.command(command);
  checkWriteOptions("execute", options, EXECUTE_OPTIONS);
}

/** `checkCommand` for a command that is routed to another process. A transaction whose callback sends it is told of the write. */
export function checkExecute(compiled: CompiledAggregate, id: string, command: string, options: ExecuteOptions): void {
  checkCommand(compiled, id, command, options);
  notePlainWrite(compiled.name, id, undefined, options.commandId);
}

/** Refuses bad options of `load` or `fold`. */
export function checkLoadOptions(what: string, options: LoadOptions): void {
  checkOptions(what, options, LOAD_OPTIONS);
  const { version, at } = options;
  if (version !== undefined) checkInteger("version", version, 0);
  if (at !== undefined) checkDate("at", at);
  if (version !== undefined && at !== undefined)
    throw new ContrailError("INVALID_INPUT", `${what} takes version or at, not both.`);
}
