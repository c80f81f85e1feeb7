import { EVENT_LIMITS } from "@contrail-es/event";
import {
  checkFunction,
  checkName,
  checkOptions,
  formatValue,
  invalidInput,
  matchHandlersToSchemas,
  type Schema,
  type Schemas,
} from "@contrail-es/runtime";
import type { ActorContext, ActorDefinition, ActorSpec } from "./actor-definition.js";

// Registered, so that a definition made by another copy of this package is still known.
const COMPILED = Symbol.for("contrail.actor");

/** A message's schema and handler. */
export interface CompiledMessage {
  readonly name: string;
  readonly schema: Schema;
  readonly handle: (context: ActorContext<unknown>, input: unknown) => unknown;
}

/**
 * A definition, checked and without its types. Other copies of this package read it, so its fields keep their names.
 */
export interface CompiledActor {
  readonly name: string;
  readonly messages: ReadonlyMap<string, CompiledMessage>;
  readonly initial: (id: string) => unknown;
  readonly onStart: ((context: ActorContext<unknown>) => unknown) | undefined;
  readonly onStop: ((context: ActorContext<unknown>) => unknown) | undefined;
}

/**
 * Defines an actor: state in memory for each id, and messages that it handles one at a time. Every type is inferred.
 *
 * @example
 * ```ts
 * import { defineActor } from "contrail-es";
 * import { z } from "zod";
 *
 * const Counter = defineActor({
 *   name: "counter",
 *   messages: { add: z.number() },
 *   initial: () => ({ total: 0 }),
 *   on: { add: ({ state }, amount) => (state.total += amount) },
 * });
 * ```
 */
export function defineActor<const Name extends string, State, Messages extends Schemas, On>(
  spec: ActorSpec<Name, State, Messages, On>,
): ActorDefinition<Name, Messages, On> {
  checkOptions("defineActor", spec, ["name", "messages", "initial", "on", "onStart", "onStop"]);
  const { name, messages, initial, on, onStart, onStop } = spec;
  checkName("The actor's name", name, EVENT_LIMITS.aggregateTypeBytes);
  const of = `of ${formatValue(name)}`;
  checkFunction(`initial ${of}`, initial);
  if (onStart !== undefined) checkFunction(`onStart ${of}`, onStart);
  if (onStop !== undefined) checkFunction(`onStop ${of}`, onStop);
  const compiled = { name, messages: compileMessages(messages, on, of), initial, onStart, onStop };
  return Object.freeze(Object.defineProperty({ name, messages, on }, COMPILED, { value: compiled }));
}

/** Tells a result of `defineActor` from anything else. */
export function isActorDefinition(value: unknown): value is ActorDefinition {
  return typeof value === "object" && value !== null && COMPILED in value;
}

/** The compiled form of a definition. Refuses anything that `defineActor` did not return. */
export function compiledActorOf(definition: unknown): CompiledActor {
  const compiled = (definition as { [COMPILED]?: CompiledActor } | undefined)?.[COMPILED];
  if (!compiled) throw invalidInput("The actor", "a result of defineActor", definition);
  return compiled;
}

function compileMessages(messages: Schemas, on: unknown, of: string): Map<string, CompiledMessage> {
  const pairs = matchHandlersToSchemas<CompiledMessage["handle"]>(messages, "messages", on, "on", of);
  return new Map(pairs.map(([name, schema, handle]) => [name, { name, schema, handle }]));
}
