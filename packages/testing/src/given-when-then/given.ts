import { randomBytes } from "node:crypto";
import {
  type AggregateDefinition,
  type CompiledAggregate,
  compiledAggregateOf,
  type Decision,
  type DepsOf,
  type ExecuteOptions,
} from "@contrail-es/aggregate";
import { inMemoryWithIds } from "@contrail-es/app";
import { checkAggregateId, type Metadata, type NewEvent } from "@contrail-es/event";
import {
  checkDate,
  checkFunction,
  checkObject,
  checkOptions,
  type InputArguments,
  invalidInput,
} from "@contrail-es/runtime";
import { manualClock } from "../manual-clock.js";
import { type Result, type Scenario, scenario } from "./scenario.js";

/**
 * An event of the past. One with no `schemaVersion` is in today's shape, and is checked by its schema. One with a
 * `schemaVersion` is stored unchecked, as older code left it, and is upcast when it is read. An event of a retired
 * type needs a `schemaVersion`.
 */
export type GivenEvent<Definition extends AggregateDefinition> = { readonly time?: Date } & (
  | Decision<Definition["events"]>
  | { readonly type: string; readonly data?: unknown; readonly metadata?: Metadata; readonly schemaVersion: number }
);

/** The options of `given`. */
export interface GivenOptions<Deps = unknown> {
  /** The aggregate's id. Defaults to `"test"`. */
  readonly id?: string | undefined;
  /** The `now` of `decide`, and the time of every event that has none. Defaults to the wall clock. */
  readonly now?: Date | undefined;
  /** Replaces the `newId` of `decide`. */
  readonly newId?: (() => string) | undefined;
  /** The `deps` of `decide`. */
  readonly deps?: Deps | undefined;
}

/** An aggregate with a history. Each `when` starts from that history afresh. */
export interface Given<Definition extends AggregateDefinition> {
  /**
   * Names the command to test. It runs once, at the first assertion.
   *
   * @example
   * ```ts
   * import { given } from "contrail-es/testing";
   * declare const Account: import("contrail-es").AggregateDefinition;
   * const scenario = given(Account, [{ type: "Opened" }]).when("deposit", { amount: 5 });
   * ```
   */
  when<Command extends keyof Definition["commands"] & string>(
    command: Command,
    ...rest: InputArguments<Definition["commands"][Command], [options?: ExecuteOptions]>
  ): Scenario<Definition>;
}

/**
 * Starts a given/when/then test of an aggregate. It runs on `inMemory()`, so all behaves as it does in production.
 *
 * @example
 * ```ts
 * import { defineAggregate } from "contrail-es";
 * import { given } from "contrail-es/testing";
 * import { z } from "zod";
 *
 * const Counter = defineAggregate({
 *   name: "counter",
 *   events: { Added: z.number() },
 *   commands: { add: z.number() },
 *   initial: () => ({ total: 0 }),
 *   evolve: { Added: ({ total }, { data }) => ({ total: total + data }) },
 *   decide: { add: (_state, amount) => [{ type: "Added", data: amount }] },
 * });
 * await given(Counter, [{ type: "Added", data: 1 }]).when("add", 2).thenState({ total: 3 });
 * ```
 */
export function given<Definition extends AggregateDefinition>(
  definition: Definition,
  events: readonly GivenEvent<NoInfer<Definition>>[] = [],
  options: GivenOptions<NoInfer<DepsOf<Definition>>> = {},
): Given<Definition> {
  const compiled = compiledAggregateOf(definition);
  if (!Array.isArray(events)) throw invalidInput("The given events", "an array", events);
  checkOptions("given", options, ["id", "now", "newId", "deps"]);
  const { id = "test", now, newId, deps } = options;
  checkAggregateId(id);
  if (now !== undefined) checkDate("now", now);
  if (newId !== undefined) checkFunction("newId", newId);

  // A fault in the history is thrown, and not returned, so that it can never satisfy `thenError`.
  async function run(command: string, input: unknown, executeOptions?: ExecuteOptions): Promise<Result> {
    const history = await Promise.all(events.map((event, index) => toStoredEvent(compiled, event, index)));
    const app = inMemoryWithIds({ encryption: { masterKey: randomBytes(32) }, clock: now && manualClock(now) }, newId);
    try {
      if (history.length > 0) await app.store.append(compiled.name, id, history, { expectedVersion: 0 });
      const aggregates = app.aggregate<AggregateDefinition>(definition, { deps });
      return await aggregates.execute(id, command, input, executeOptions).catch((error: unknown) => ({ error }));
    } finally {
      await app.close();
    }
  }

  return {
    when(command: string, ...[input, executeOptions]: unknown[]) {
      // Throws for a misspelt command here, so that the mistake cannot satisfy `thenError`.
      compiled.command(command);
      return scenario(definition, command, () => run(command, input, executeOptions as ExecuteOptions));
    },
  };
}

async function toStoredEvent(compiled: CompiledAggregate, event: NewEvent, index: number): Promise<NewEvent> {
  checkObject(`Given event ${index + 1}`, event);
  const { time, schemaVersion, ...decided } = event;
  if (schemaVersion === undefined && compiled.retired?.has(event.type))
    throw invalidInput(
      `The schemaVersion of given event ${index + 1}, whose type is retired,`,
      "the one it was stored with",
      schemaVersion,
    );
  return schemaVersion === undefined ? { ...(await compiled.validEvent(decided, index)), time } : event;
}
