import { type AggregateDefinition, compiledAggregateOf } from "@contrail-es/aggregate";
import type { RecordedEvent } from "@contrail-es/event";
import {
  ContrailError,
  checkFunction,
  checkInteger,
  checkName,
  checkObject,
  checkOptions,
  formatValue,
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
import { instanceTypeOf } from "../instances/read-step.js";
import type { ActivityDefinition, AnsweredCall } from "./activity-definition.js";
import { type CompiledActivity, compiledActivityOf } from "./define-activity.js";
import type { RejectedCommand, StepActions, WorkflowDefinition, WorkflowSpec } from "./workflow-definition.js";

type OutcomeHandler = (state: unknown, value: unknown, actions: StepActions & AnsweredCall) => unknown;

/** A checked workflow, without its types. Other copies of this package read these fields, so their names must stay. */
export interface CompiledWorkflow {
  readonly name: string;
  /** The aggregate type of its instances. */
  readonly type: string;
  readonly source: Source;
  readonly to: ReadonlyMap<string, AggregateDefinition>;
  readonly key: (event: RecordedEvent) => unknown;
  readonly initial: () => unknown;
  readonly on: ReadonlyMap<string, (state: unknown, event: RecordedEvent, actions: StepActions) => unknown>;
  readonly onTimer: ReadonlyMap<string, (state: unknown, actions: StepActions) => unknown>;
  readonly onRejected: ((state: unknown, rejected: RejectedCommand, actions: StepActions) => unknown) | undefined;
  readonly activities: ReadonlyMap<string, CompiledActivity>;
  readonly onResult: ReadonlyMap<string, OutcomeHandler>;
  readonly onFailure: ReadonlyMap<string, OutcomeHandler>;
  readonly onCancel: ((state: unknown, actions: StepActions) => unknown) | undefined;
  readonly upcast: readonly ((state: unknown) => unknown)[];
  readonly inheritMetadata: boolean;
}

const COMPILED = Symbol.for("contrail.workflow");
const FIELDS = [
  "name",
  "version",
  "from",
  "to",
  "key",
  "initial",
  "on",
  "onTimer",
  "onRejected",
  "activities",
  "onResult",
  "onFailure",
  "onCancel",
  "upcast",
  "inheritMetadata",
];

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
  const Activities extends readonly ActivityDefinition[] = [],
>(
  spec: WorkflowSpec<From, To, State, Handled, Timer, WithLiterals<State>, Activities>,
): WorkflowDefinition<State, From, Activities> {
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
  const { activities = [] as readonly ActivityDefinition[], onCancel, upcast = [], inheritMetadata = false } = spec;
  if (!Array.isArray(activities)) throw invalidInput("activities", "an array of activities", activities);
  const byName = new Map(activities.map(compiledActivityOf).map((activity) => [activity.name, activity]));
  if (byName.size < activities.length) throw new ContrailError("INVALID_INPUT", "activities lists two with one name.");
  if (onCancel !== undefined) checkFunction("onCancel", onCancel);
  if (!Array.isArray(upcast)) throw invalidInput("upcast", "an array of functions", upcast);
  for (const [index, step] of upcast.entries()) checkFunction(`upcast[${index}]`, step);
  if (typeof inheritMetadata !== "boolean") throw invalidInput("inheritMetadata", "true or false", inheritMetadata);
  const source = sourceFrom(from);
  const on = handlersFrom("on", spec.on, source);
  const workflow = {
    name,
    type: instanceTypeOf(name),
    source,
    to: recipients,
    key,
    initial,
    on,
    onTimer: new Map(Object.entries(onTimer)),
    onRejected,
    activities: byName,
    onResult: outcomeHandlers("onResult", spec.onResult, byName),
    onFailure: outcomeHandlers("onFailure", spec.onFailure, byName),
    onCancel,
    upcast: [...upcast],
    inheritMetadata,
  };
  const definition = { name, version, from, initial, ...(spec.activities && { activities: spec.activities }) };
  return Object.freeze(Object.defineProperty(definition, COMPILED, { value: workflow }));
}

function outcomeHandlers(
  field: string,
  handlers: object | undefined = {},
  activities: ReadonlyMap<string, unknown>,
): Map<string, OutcomeHandler> {
  checkObject(field, handlers);
  const entries = Object.entries(handlers).filter(([, handler]) => handler !== undefined);
  for (const [name, handler] of entries) {
    if (!activities.has(name))
      throw new ContrailError("INVALID_INPUT", `${field} has ${formatValue(name)}, which "activities" does not list.`);
    checkFunction(`${field}.${name}`, handler);
  }
  return new Map(entries);
}

// A definition from a copy of the first release has none of these.
const LATER_FIELDS = {
  activities: new Map(),
  onResult: new Map(),
  onFailure: new Map(),
  upcast: [],
  inheritMetadata: false,
};

/** The compiled form of a definition. Refuses anything that `defineWorkflow` did not return. */
export function compiledWorkflowOf(definition: unknown): CompiledWorkflow {
  const workflow = (definition as { [COMPILED]?: CompiledWorkflow } | undefined)?.[COMPILED];
  if (!workflow) throw invalidInput("The workflow", "a result of defineWorkflow", definition);
  return { ...LATER_FIELDS, ...workflow };
}
