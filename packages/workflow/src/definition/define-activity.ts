import {
  type Backoff,
  checkFunction,
  checkInteger,
  checkMilliseconds,
  checkName,
  checkOptions,
  checkSchema,
  invalidInput,
  MAX_SCHEMA_NAME_BYTES,
  type Schema,
  type WithLiterals,
} from "@contrail-es/runtime";
import type { ActivityContext, ActivityDefinition, ActivitySpec } from "./activity-definition.js";

/** A checked activity, without its types. Other copies of this package read these fields, so their names must stay. */
export interface CompiledActivity extends ActivityDefinition {
  readonly run: (input: unknown, context: ActivityContext) => unknown;
  readonly attempts: number;
  readonly backoff: Backoff;
  readonly timeoutMs: number;
  readonly concurrency: number;
}

const COMPILED = Symbol.for("contrail.activity");
const FIELDS = ["name", "input", "output", "run", "attempts", "backoff", "timeoutMs", "concurrency"];

/**
 * Defines work with side effects that a workflow can call, such as a request to another service. It runs at least once
 * for each call, and its outcome reaches the instance exactly once.
 *
 * @example
 * ```ts
 * import { defineActivity } from "contrail-es";
 * import { z } from "zod";
 * declare function charge(cents: number, options: { idempotencyKey: string; signal: AbortSignal }): Promise<string>;
 *
 * export const Charge = defineActivity({
 *   name: "charge",
 *   input: z.object({ cents: z.number() }),
 *   output: z.object({ receipt: z.string() }),
 *   run: async ({ cents }, { idempotencyKey, signal }) => ({ receipt: await charge(cents, { idempotencyKey, signal }) }),
 * });
 * ```
 */
export function defineActivity<const Name extends string, Input extends Schema, Output extends Schema>(
  spec: ActivitySpec<Name, Input, Output> & { readonly run: (...parameters: never[]) => WithLiterals<unknown> },
): ActivityDefinition<Name, Input, Output> {
  checkOptions("defineActivity", spec, FIELDS);
  const { name, input, output, run, attempts = 5, backoff = {}, timeoutMs = 30_000, concurrency = 100 } = spec;
  checkName("The name", name, MAX_SCHEMA_NAME_BYTES);
  checkSchema(`The input of ${name}`, input);
  checkSchema(`The output of ${name}`, output);
  checkFunction("run", run);
  checkInteger("attempts", attempts, 1);
  checkInteger("concurrency", concurrency, 1);
  checkMilliseconds("timeoutMs", timeoutMs);
  checkOptions("backoff", backoff, ["firstDelayMs", "maxDelayMs"]);
  const { firstDelayMs = 1_000, maxDelayMs = Math.max(firstDelayMs, 60_000) } = backoff;
  checkMilliseconds("backoff.firstDelayMs", firstDelayMs);
  checkMilliseconds("backoff.maxDelayMs", maxDelayMs);
  const definition = { name, input, output };
  const activity = { ...definition, run, attempts, backoff: { firstDelayMs, maxDelayMs }, timeoutMs, concurrency };
  return Object.freeze(Object.defineProperty(definition, COMPILED, { value: activity }));
}

/** The compiled form of a definition. Refuses anything that `defineActivity` did not return. */
export function compiledActivityOf(definition: unknown): CompiledActivity {
  const activity = (definition as { [COMPILED]?: CompiledActivity } | undefined)?.[COMPILED];
  if (!activity) throw invalidInput("The activity", "a result of defineActivity", definition);
  return activity;
}
