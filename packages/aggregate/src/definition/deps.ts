import { ContrailError, invalidInput } from "@contrail-es/runtime";

/** What `declareDeps` returns. It holds a type, and no value. */
export interface DepsDeclaration<Deps = unknown> {
  readonly "~deps": readonly Deps[];
}

/**
 * Declares the type of the `deps` that an aggregate's `decide` gets. `app.aggregate(definition, { deps })` gives them.
 *
 * @example
 * ```ts
 * import { declareDeps, defineAggregate, inMemory } from "contrail-es";
 * import { z } from "zod";
 *
 * const Cart = defineAggregate({
 *   name: "cart",
 *   events: { Added: z.object({ cents: z.number() }) },
 *   commands: { add: z.string() },
 *   deps: declareDeps<{ priceOf(item: string): number }>(),
 *   initial: () => 0,
 *   evolve: { Added: (total, { data }) => total + data.cents },
 *   decide: { add: (_total, item, { deps }) => [{ type: "Added", data: { cents: deps.priceOf(item) } }] },
 * });
 * const carts = inMemory().aggregate(Cart, { deps: { priceOf: () => 250 } });
 * ```
 */
export function declareDeps<Deps>(): DepsDeclaration<Deps> {
  return { "~deps": [] };
}

/** Refuses a `deps` field that holds the deps themselves, which would never be used. */
export function checkDepsDeclaration(deps: unknown, of: string): void {
  if (deps === undefined || Array.isArray((deps as Partial<DepsDeclaration> | null)?.["~deps"])) return;
  // Only its kind is quoted, since deps may hold secrets.
  throw invalidInput(`deps ${of}`, "a result of declareDeps (app.aggregate takes the values)", typeof deps);
}

/** The error for a command that is decided in an app which was not given the aggregate's deps. */
export function missingDepsError(aggregateType: string): ContrailError {
  const advice = "Call app.aggregate(definition, { deps }) in each process that decides its commands.";
  return new ContrailError("MISCONFIGURED", `This app has no deps for ${aggregateType}. ${advice}`);
}
