import {
  checkFunction,
  checkInteger,
  checkOptions,
  entriesFor,
  formatValue,
  invalidInput,
  matchHandlersToSchemas,
  type Schemas,
} from "@contrail-es/runtime";
import { checkWritableType } from "@contrail-es/store";
import { CompiledAggregate, type CompiledCommand, type CompiledEvent } from "./compiled-aggregate.js";
import { personalFieldsOf } from "./personal.js";
import { compileRetired } from "./retired/compile-retired.js";
import type { AggregateDefinition, AggregateSpec } from "./types.js";

const FIELDS = [
  "name",
  "events",
  "commands",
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

/**
 * The compiler types a function with no parameters before it knows the events, and would widen `type: "Closed"` in
 * its result to `string`. This takes any result, and only tells the compiler to keep the literals in it.
 */
type KeepLiterals<Case extends PropertyKey> = {
  readonly decide?: Readonly<Record<Case, (...parameters: never[]) => Literals>>;
};
type Literals =
  | ""
  | 0
  | true
  | readonly Literals[]
  | Promise<Literals>
  | { readonly [key: string]: Literals }
  | NonNullable<unknown>
  | null
  | undefined;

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
>(
  spec: AggregateSpec<Name, State, Events, Commands> & NoInfer<DecideFor<Commands, Case>> & KeepLiterals<Case>,
): AggregateDefinition<Name, State, Events, Commands> {
  checkOptions("defineAggregate", spec, FIELDS);
  const { name, events, commands = {} as Commands, initial, unknownEvents = "error", snapshotVersion = 1 } = spec;
  checkWritableType(name);
  const of = `of ${formatValue(name)}`;
  checkFunction(`initial ${of}`, initial);
  checkInteger(`snapshotVersion ${of}`, snapshotVersion, 1);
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
  return Object.freeze(Object.defineProperty({ name, events, commands, initial }, COMPILED, { value: compiled }));
}

/** The compiled form of a definition. Refuses anything that `defineAggregate` did not return. */
export function compiledAggregateOf(definition: unknown): CompiledAggregate {
  const compiled = (definition as { [COMPILED]?: CompiledAggregate } | undefined)?.[COMPILED];
  if (!compiled) throw invalidInput("The aggregate", "a result of defineAggregate", definition);
  return compiled;
}
