import {
  checkFunction,
  checkInteger,
  checkOptions,
  entriesFor,
  formatValue,
  invalidInput,
  type KeepsLiterals,
  matchHandlersToSchemas,
  type Schemas,
  type WithLiterals,
} from "@contrail-es/runtime";
import { checkWritableType } from "@contrail-es/store";
import { CompiledAggregate, type CompiledCommand, type CompiledEvent } from "./compiled-aggregate.js";
import { checkDepsDeclaration } from "./deps.js";
import { personalFieldsOf } from "./personal.js";
import { checkRejectionSchemas } from "./rejections.js";
import { compileRetired } from "./retired/compile-retired.js";
import type { AggregateDefinition, AggregateSpec } from "./types.js";

const FIELDS = [
  "name",
  "events",
  "commands",
  "rejections",
  "deps",
  "initial",
  "evolve",
  "decide",
  "upcast",
  "retired",
  "unknownEvents",
  "snapshotVersion",
];

// A registered symbol, so that a definition made by another copy of this package is still known.
const COMPILED = Symbol.for("contrail.aggregate");

/** `decide` may be left out only where there are no commands, and has no case that is not a command. */
type DecideFor<Commands, Case extends string> = ([keyof Commands] extends [never]
  ? unknown
  : { readonly decide: unknown }) & {
  readonly decide?: Readonly<Record<Exclude<Case, keyof Commands>, never>>;
};

/** Takes any functions, and only tells the compiler to keep the literals in their results. */
type KeepLiterals<Case extends PropertyKey> = {
  readonly decide?: Readonly<Record<Case, KeepsLiterals>>;
};

/**
 * Defines an aggregate: its events, its commands, and the pure functions between them. Every type is inferred.
 *
 * @example
 * ```ts
 * import { defineAggregate } from "contrail-es";
 * import { z } from "zod";
 *
 * export const Account = defineAggregate({
 *   name: "account",
 *   events: { Deposited: z.object({ amount: z.number() }) },
 *   commands: { deposit: z.object({ amount: z.number().positive() }) },
 *   initial: () => ({ balance: 0 }),
 *   evolve: { Deposited: (state, { data }) => ({ balance: state.balance + data.amount }) },
 *   decide: { deposit: (_state, { amount }) => [{ type: "Deposited", data: { amount } }] },
 * });
 * ```
 */
export function defineAggregate<
  const Name extends string,
  State,
  Events extends Schemas,
  Commands extends Schemas = Record<never, never>,
  Case extends string = never,
  Rejections extends Schemas = Schemas,
  Deps = unknown,
>(
  spec: AggregateSpec<Name, State, Events, Commands, Rejections, Deps, WithLiterals<State>> &
    NoInfer<DecideFor<Commands, Case>> &
    KeepLiterals<Case>,
): AggregateDefinition<Name, State, Events, Commands, Rejections, Deps> {
  checkOptions("defineAggregate", spec, FIELDS);
  const { name, events, commands = {} as Commands, initial, unknownEvents = "error", snapshotVersion = 1 } = spec;
  checkWritableType(name);
  const of = `of ${formatValue(name)}`;
  checkFunction(`initial ${of}`, initial);
  checkInteger(`snapshotVersion ${of}`, snapshotVersion, 1);
  const { rejections, deps } = spec;
  checkRejectionSchemas(rejections, of);
  checkDepsDeclaration(deps, of);
  if (unknownEvents !== "error" && unknownEvents !== "ignore") {
    throw invalidInput(`unknownEvents ${of}`, '"error" or "ignore"', unknownEvents);
  }

  const upcast = new Map(entriesFor(events, "events", spec.upcast ?? {}, "upcast", of));
  const compiledEvents = new Map<string, CompiledEvent>();
  for (const [type, schema, evolve] of matchHandlersToSchemas<CompiledEvent["evolve"]>(
    events,
    "events",
    spec.evolve,
    "evolve",
    of,
  )) {
    const steps = upcast.get(type) ?? [];
    if (!Array.isArray(steps)) throw invalidInput(`upcast.${type} ${of}`, "an array of functions", steps);
    for (const step of steps) checkFunction(`Each step in upcast.${type} ${of}`, step);
    compiledEvents.set(type, { schema, evolve, upcast: [...steps], personal: personalFieldsOf(schema) });
  }
  const compiledCommands = new Map<string, CompiledCommand>();
  for (const [command, schema, decide] of matchHandlersToSchemas<CompiledCommand["decide"]>(
    commands,
    "commands",
    spec.decide ?? {},
    "decide",
    of,
  )) {
    compiledCommands.set(command, { schema, decide });
  }

  const compiled = new CompiledAggregate(
    name,
    initial,
    compiledEvents,
    compiledCommands,
    unknownEvents === "ignore",
    snapshotVersion,
    compileRetired(spec.retired, compiledEvents, of),
  );
  const definition = { name, events, commands, initial, ...(rejections && { rejections }), ...(deps && { deps }) };
  return Object.freeze(Object.defineProperty(definition, COMPILED, { value: compiled }));
}

/** The compiled form of a definition. Refuses anything that `defineAggregate` did not return. */
export function compiledAggregateOf(definition: unknown): CompiledAggregate {
  const compiled = (definition as { [COMPILED]?: CompiledAggregate } | undefined)?.[COMPILED];
  if (!compiled) throw invalidInput("The aggregate", "a result of defineAggregate", definition);
  return compiled;
}
