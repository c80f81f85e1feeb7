import { type ActorDefinition, checkActorCall, isActorDefinition } from "@contrail-es/actor";
import {
  type AggregateDefinition,
  checkExecute,
  compiledAggregateOf,
  type ExecuteOptions,
  type Outcome,
  OWN_ID_PREFIX,
} from "@contrail-es/aggregate";
import { aggregateAttributes, currentCause, noteWrite, originOf } from "@contrail-es/event";
import { currentTrace, invalidInput, isTracing, newId, traced, type WaitOptions, waitFrom } from "@contrail-es/runtime";
import type { RoutedRequest } from "../transport/protocol.js";
import type { Router } from "./router.js";

type Send<Options> = (id: string, name: string, input?: unknown, options?: Options) => Promise<unknown>;

/** `execute` through the cluster. The owner validates the input, with the schema that its code has. */
export function routedAggregates(
  definition: AggregateDefinition,
  router: Router,
  timeoutMs: number,
): { execute: Send<ExecuteOptions> } {
  const compiled = compiledAggregateOf(definition);
  return {
    async execute(id, name, input, options = {}) {
      checkExecute(compiled, id, name, options);
      const { commandId = OWN_ID_PREFIX + newId(), expectedVersion } = options;
      const sent = withoutUndefined({ commandId, expectedVersion, ...originOf(options) });
      const request = withoutUndefined<RoutedRequest>({
        action: "execute",
        type: compiled.name,
        id,
        name,
        input,
        options: sent,
      });
      const wait = waitFrom(options, timeoutMs);
      const outcome = !isTracing()
        ? router.route(request, wait)
        : traced(
            {
              name: `route ${compiled.name}.${name}`,
              kind: "CLIENT",
              attributes: aggregateAttributes(compiled.name, id),
            },
            () => router.route({ ...request, traceparent: currentTrace() }, wait),
          );
      return noteWrite(outcome, (result) => (result as Outcome).events.length > 0);
    },
  };
}

/** `ask` and `tell` through the cluster. */
export function routedActors(
  definition: ActorDefinition,
  router: Router,
  timeoutMs: number,
): Record<"ask" | "tell", Send<WaitOptions>> {
  if (!isActorDefinition(definition)) throw invalidInput("The actor", "a result of defineActor", definition);
  const send =
    (action: "ask" | "tell"): Send<WaitOptions> =>
    async (id, name, input, options = {}) => {
      checkActorCall(definition, action, id, name, options);
      const { effects: _, checkWrite: __, ...cause } = currentCause() ?? {};
      const request = withoutUndefined<RoutedRequest>({
        action,
        type: definition.name,
        id,
        name,
        input,
        cause: currentCause() && cause,
      });
      return router.route(request, waitFrom(options, timeoutMs));
    };
  return { ask: send("ask"), tell: send("tell") };
}

/** An object without its undefined fields, each of which would cost a row in the type table. */
function withoutUndefined<const T extends object>(fields: T): T {
  const result: Partial<T> = {};
  for (const name in fields) if (fields[name] !== undefined) result[name] = fields[name];
  return result as T;
}
