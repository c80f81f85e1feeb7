import { type AggregateDefinition, compiledAggregateOf } from "@contrail-es/aggregate";
import type { RecordedEvent } from "@contrail-es/event";
import {
  ContrailError,
  checkFunction,
  checkInteger,
  checkName,
  checkObject,
  checkOptions,
  invalidInput,
  type WithLiterals,
} from "@contrail-es/runtime";
import {
  checkSubscriptionName,
  type EventFrom,
  handlersFrom,
  type Source,
  sourceFrom,
} from "@contrail-es/subscription";
import type { RejectedCommand, WorkflowActions, WorkflowDefinition, WorkflowSpec } from "./workflow-definition.js";

/** A checked workflow, without its types. Other copies of this package read these fields, so their names must stay. */
export interface CompiledWorkflow {
  readonly name: string;
  /** The aggregate type of its instances. */
  readonly type: string;
  readonly source: Source;
  readonly to: ReadonlyMap<string, AggregateDefinition>;
  readonly key: (event: RecordedEvent) => unknown;
  readonly initial: () => unknown;
  readonly on: ReadonlyMap<string, (state: unknown, event: RecordedEvent, actions: WorkflowActions) => unknown>;
  readonly onTimer: ReadonlyMap<string, (state: unknown, actions: WorkflowActions) => unknown>;
  readonly onRejected: ((state: unknown, rejected: RejectedCommand, actions: WorkflowActions) => unknown) | undefined;
}

const COMPILED = Symbol.for("contrail.workflow");
const FIELDS = ["name", "version", "from", "to", "key", "initial", "on", "onTimer", "onRejected"];

/**
 * Defines a process manager: the events that it follows, its state, and the commands and timers that it decides on.
 *
 * @example
 * ```ts
 * import { defineAggregate, defineWorkflow } from "contrail-es";
 * import { z } from "zod";
 *
 * const Order = defineAggregate({
 *   name: "order",
 *   events: { Placed: z.number(), Cancelled: z.string() },
 *   commands: { cancel: z.string() },
 *   initial: () => ({ open: false }),
 *   evolve: { Placed: () => ({ open: true }), Cancelled: () => ({ open: false }) },
 *   decide: { cancel: (_order, data) => [{ type: "Cancelled", data }] },
 * });
 *
 * export const Expiry = defineWorkflow({
 *   name: "expiry",
 *   from: [Order],
 *   to: [Order],
 *   key: (event) => event.aggregateId,
 *   initial: () => ({ expired: false }),
 *   on: {
 *     Placed(state, _event, { setTimer }) {
 *       setTimer("expire", 15 * 60_000);
 *       return state;
 *     },
 *   },
 *   onTimer: {
 *     expire(_state, { key, execute }) {
 *       execute(Order, key, "cancel", "expired");
 *       return { expired: true };
 *     },
 *   },
 * });
 * ```
 */
export function defineWorkflow<
  const From extends readonly AggregateDefinition[],
  State,
  const To extends readonly AggregateDefinition[] = [],
  Handled extends EventFrom<From>["type"] = never,
  Timer extends string = never,
>(spec: WorkflowSpec<From, To, State, Handled, Timer, WithLiterals<State>>): WorkflowDefinition<State, From> {
  checkOptions("defineWorkflow", spec, FIELDS);
  const { name, version = 1, from, to = [], key, initial, onTimer = {}, onRejected } = spec;
  checkSubscriptionName(name);
  checkName("The name", name, 100);
  checkInteger("version", version, 1);
  checkFunction("key", key);
  checkFunction("initial", initial);
  if (onRejected !== undefined) checkFunction("onRejected", onRejected);
  checkObject("onTimer", onTimer);
  for (const [timer, handler] of Object.entries(onTimer)) checkFunction(`onTimer.${timer}`, handler);
  if (!Array.isArray(to)) throw invalidInput("to", "an array of aggregates", to);
  const recipients = new Map(to.map((definition) => [compiledAggregateOf(definition).name, definition]));
  if (recipients.size < to.length) throw new ContrailError("INVALID_INPUT", "to lists two aggregates with one name.");
  const source = sourceFrom(from);
  const on = handlersFrom("on", spec.on, source);
  const workflow = {
    name,
    type: `$workflow:${name}`,
    source,
    to: recipients,
    key,
    initial,
    on,
    onTimer: new Map(Object.entries(onTimer)),
    onRejected,
  };
  return Object.freeze(Object.defineProperty({ name, version, from, initial }, COMPILED, { value: workflow }));
}

/** The compiled form of a definition. Refuses anything that `defineWorkflow` did not return. */
export function compiledWorkflowOf(definition: unknown): CompiledWorkflow {
  const workflow = (definition as { [COMPILED]?: CompiledWorkflow } | undefined)?.[COMPILED];
  if (!workflow) throw invalidInput("The workflow", "a result of defineWorkflow", definition);
  return workflow;
}
