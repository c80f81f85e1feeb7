import type { ActorDefinition, ActorRuntime, Actors } from "@contrail-es/actor";
import { currentCause } from "@contrail-es/event";
import { formatValue, type Logger, type WaitOptions } from "@contrail-es/runtime";
import type { Membership } from "../membership/membership.js";
import type { Host } from "./host.js";
import { orderingKeyOf } from "./routed-call.js";
import { routedActors } from "./routed-handles.js";
import type { Router } from "./router.js";

/** What `app.actor` needs to know of the cluster. The host and the membership come and go. */
export interface LocalActorsContext {
  readonly router: Router;
  readonly logger: Logger;
  readonly timeoutMs: number;
  host(): Host | undefined;
  membership(): Membership | undefined;
}

/** Makes the handles of `app.actor`. On a node that hosts the type, they route the ids that may not run here. */
export class LocalActors {
  readonly #handles = new WeakMap<ActorRuntime, Actors<ActorDefinition>>();
  readonly #warnings = new Set<string>();

  constructor(private readonly context: LocalActorsContext) {}

  handle(definition: ActorDefinition, runtime: ActorRuntime): Actors<ActorDefinition> {
    const known = this.#handles.get(runtime);
    if (known) return known;
    const routed = routedActors(definition, this.context.router, this.context.timeoutMs);
    const send =
      <Reply>(action: "ask" | "tell") =>
      (id: string, name: string, input?: unknown, options?: WaitOptions): Promise<Reply> => {
        // The runtime refuses an id that is no string.
        const target = typeof id !== "string" || this.#runsHere(definition.name, runtime, id) ? runtime.actors : routed;
        return target[action](id, name, input, options) as Promise<Reply>;
      };
    const handle = { ask: send<never>("ask"), tell: send<void>("tell") };
    this.#handles.set(runtime, handle);
    return handle;
  }

  #runsHere(type: string, runtime: ActorRuntime, id: string): boolean {
    const host = this.context.host();
    if (!host?.hosts(type, runtime)) {
      if (this.context.membership()?.hostsOf("actors", type, 0).length) {
        const risk = "so an id may be alive twice. Use app.cluster.actor.";
        this.#warnOnce(
          `app.actor starts ${formatValue(type)} in this process, though nodes of the cluster host it, ${risk}`,
        );
      }
      return true;
    }
    const cause = currentCause();
    // A call that ran here would overtake an earlier one that is still being routed.
    if (host.runsHere(type, id, cause) && !this.context.router.hasOpenCall(orderingKeyOf("actors", type, id, cause)))
      return true;
    const why = "so that no id is alive twice. Use app.cluster.actor.";
    this.#warnOnce(`This node hosts ${formatValue(type)}, and app.actor routes the ids that it does not own, ${why}`);
    return false;
  }

  #warnOnce(message: string): void {
    if (this.#warnings.has(message)) return;
    this.#warnings.add(message);
    this.context.logger.warn(message);
  }
}
