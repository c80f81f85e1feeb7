import {
  checkFunction,
  checkName,
  checkOptions,
  formatValue,
  invalidInput,
  LIMITS,
  matchHandlersToSchemas,
  type Schema,
  type Schemas,
} from "@contrail-es/runtime";
import type { ActorContext, ActorDefinition, ActorSpec } from "./actor-definition.js";

// Registered, so that a definition made by another copy of this package is still known.
const RULES = Symbol.for("contrail.actor");

/** A message's schema and handler. */
export interface MessageRule {
  readonly name: string;
  readonly schema: Schema;
  readonly handle: (context: ActorContext<unknown>, input: unknown) => unknown;
}

/** A definition, checked and without its types. */
export interface Rules {
  readonly name: string;
  readonly messages: ReadonlyMap<string, MessageRule>;
  readonly initial: (id: string) => unknown;
  readonly onStart: ((context: ActorContext<unknown>) => unknown) | undefined;
  readonly onStop: ((context: ActorContext<unknown>) => unknown) | undefined;
}

/** Defines an actor: state in memory for each id, and messages that it handles one at a time. Every type is inferred. */
export function defineActor<const Name extends string, State, Messages extends Schemas, On>(
  spec: ActorSpec<Name, State, Messages, On>,
): ActorDefinition<Name, Messages, On> {
  checkOptions("defineActor", spec, ["name", "messages", "initial", "on", "onStart", "onStop"]);
  const { name, messages, initial, on, onStart, onStop } = spec;
  checkName("The actor's name", name, LIMITS.aggregateTypeBytes);
  const of = `of ${formatValue(name)}`;
  checkFunction(`initial ${of}`, initial);
  if (onStart !== undefined) checkFunction(`onStart ${of}`, onStart);
  if (onStop !== undefined) checkFunction(`onStop ${of}`, onStop);
  const rules = { name, messages: messageRules(messages, on, of), initial, onStart, onStop };
  return Object.freeze(Object.defineProperty({ name, messages, on }, RULES, { value: rules }));
}

/** Tells a result of `defineActor` from anything else. */
export function isActorDefinition(value: unknown): value is ActorDefinition {
  return typeof value === "object" && value !== null && RULES in value;
}

/** The rules behind a definition. Refuses anything that `defineActor` did not return. */
export function rulesOf(definition: unknown): Rules {
  const rules = (definition as { [RULES]?: Rules } | undefined)?.[RULES];
  if (!rules) throw invalidInput("The actor", "a result of defineActor", definition);
  return rules;
}

function messageRules(messages: Schemas, on: unknown, of: string): Map<string, MessageRule> {
  const pairs = matchHandlersToSchemas<MessageRule["handle"]>(messages, "messages", on, "on", of);
  return new Map(pairs.map(([name, schema, handle]) => [name, { name, schema, handle }]));
}
